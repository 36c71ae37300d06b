"""The price of energy by merit order alone, with no network and no ramps."""

from dataclasses import replace

import numpy as np

from cases.common.arrays import Bools, Floats
from cases.system import CostCurves, Generators

_ENDLESS_MW = 1e7


class MeritOrder:
    def __init__(self, units: Generators) -> None:
        cost = units.cost
        least, most = np.clip([units.min_mw, units.max_mw], -_ENDLESS_MW, _ENDLESS_MW)
        # Each block of output is offered at a price that rises evenly from `low` to `high`.
        is_smooth = ~np.isin(np.arange(len(least)), cost.line_unit)
        widths = [(most - least)[is_smooth]]
        lows = [(cost.linear + 2 * cost.quadratic * least)[is_smooth]]
        highs = [(cost.linear + 2 * cost.quadratic * most)[is_smooth]]
        for unit in np.flatnonzero(~is_smooth):
            slope, intercept = (
                a[cost.line_unit == unit] for a in (cost.line_slope, cost.line_intercept)
            )
            kinks = -np.diff(intercept) / np.maximum(np.diff(slope), 1e-12)
            edges = np.clip([least[unit], *kinks, most[unit]], least[unit], most[unit])
            widths.append(np.diff(np.maximum.accumulate(edges)))
            lows.append(cost.linear[unit] + slope)
            highs.append(cost.linear[unit] + slope)
        width, low, high = map(np.concatenate, (widths, lows, highs))
        high = np.maximum(high, low + 1e-4)
        prices = np.concatenate([low, high, low[:1] if len(low) else [0.0]])
        steepness = np.concatenate([width / (high - low), -width / (high - low), [0.0]])
        order = np.argsort(prices)
        self._prices = prices[order]
        added_mw = np.cumsum(steepness[order])[:-1] * np.diff(self._prices)
        self._supply_mw = least.sum() + np.concatenate([[0.0], np.cumsum(added_mw.clip(0))])
        paid = np.diff(self._supply_mw) * (self._prices[1:] + self._prices[:-1]) / 2
        self._cost_rates = unit_cost_rates(cost, least).sum() + np.concatenate(
            [[0.0], np.cumsum(paid)]
        )

    def cost_rate(self, load_mw: Floats) -> Floats:
        """$/h of fuel. Load outside the units' range counts as the nearest that is in it."""
        load_mw = np.clip(load_mw, self._supply_mw[0], self._supply_mw[-1])
        at = np.searchsorted(self._supply_mw, load_mw, side="right") - 1
        mean_price = (self._prices[at] + self.price(load_mw)) / 2
        return self._cost_rates[at] + (load_mw - self._supply_mw[at]) * mean_price

    def price(self, load_mw: Floats) -> Floats:
        return np.interp(load_mw, self._supply_mw, self._prices)


def unit_cost_rates(cost: CostCurves, output_mw: Floats) -> Floats:
    """Each unit's rate at that output (..., unit)."""
    on_lines = np.zeros(output_mw.shape)
    on_lines[..., cost.line_unit] = -np.inf
    lines = cost.line_intercept + cost.line_slope * output_mw[..., cost.line_unit]
    np.maximum.at(on_lines.T, cost.line_unit, lines.T)
    return cost.constant + (cost.linear + cost.quadratic * output_mw) * output_mw + on_lines


def only(units: Generators, own: Bools) -> Generators:
    """The limits and costs of those units, for a merit order of their own."""
    cost, lines = units.cost, own[units.cost.line_unit]
    curves = CostCurves(
        cost.constant[own],
        cost.linear[own],
        cost.quadratic[own],
        (np.cumsum(own) - 1)[cost.line_unit[lines]],
        cost.line_slope[lines],
        cost.line_intercept[lines],
    )
    return replace(units, min_mw=units.min_mw[own], max_mw=units.max_mw[own], cost=curves)
