"""Policies. Each turns the hour's window, with all its scenarios, into the one it plans against."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from cases.common.arrays import Floats
from cases.common.errors import InputError, suggest
from cases.study.loading import Study
from cases.system import System
from cases.window import Window
from optimizer.valuation.merit_order import MeritOrder
from scenarios.quantiles import weighted_quantiles


class Policy(Protocol):
    """A rule for planning. To resume exactly, it must keep no state of its own."""

    @property
    def name(self) -> str:
        """Its name in the results: letters, digits, `_`, `.` and `-`."""

    def plan_against(self, window: Window) -> Window:
        """Turn the hour's window, with all its scenarios, into the one to plan against."""


class Stochastic:
    name = "stochastic"

    def plan_against(self, window: Window) -> Window:
        return window


class Deterministic:
    name = "deterministic"

    def plan_against(self, window: Window) -> Window:
        return window.expected()


class Perfect(Deterministic):
    """The loop gives this policy alone a window that holds the real wind."""

    name = "perfect"


@dataclass(frozen=True)
class Cvar:
    """Weighs the expected cost against the mean of its worst 1 − `level`."""

    weight: float
    level: float
    name = "cvar"

    def plan_against(self, window: Window) -> Window:
        return replace(window, tail_weight=self.weight, tail_level=self.level)


class Robust:
    """Covers every scenario with no balancing or shedding, as the paper's model does."""

    name = "robust"

    def plan_against(self, window: Window) -> Window:
        return replace(window, cover="none")


class Quantile:
    """One cautious trajectory: in each interval, the fleet's total at one quantile.

    If demand is uncertain too, it is the quantile of wind less demand.
    """

    name = "quantile"

    def __init__(self, system: System, level: float | None) -> None:
        self._system, self._level = system, level
        self._merit_order = MeritOrder(system.generators)
        self._cover_price = system.cover_price

    def level(self, window: Window) -> float:
        """The newsvendor rule: (energy price + spill) / (cheapest cover + spill)."""
        if self._level is not None:
            return self._level
        mean = window.expected()
        load_mw = mean.load_mw.sum(axis=1) + self._system.network.shunt_mw.sum()
        energy = self._merit_order.price(load_mw - mean.wind_mw[0].sum(axis=1)).mean()
        spill = window.conditions.spill_price.mean()
        return float(np.clip((energy + spill) / max(self._cover_price + spill, 1e-9), 0.0, 1.0))

    def plan_against(self, window: Window) -> Window:
        mean, is_possible = window.expected(), window.probability > 0
        wind_mw, probability = window.wind_mw[is_possible], window.probability[is_possible]
        if not wind_mw.size:
            return mean
        net_mw, level = wind_mw.sum(axis=2), self.level(window)
        if window.demand_mw is not None:
            relief_mw = (mean.load_mw - window.demand_mw[is_possible]).sum(axis=2)
            net_mw += relief_mw
        totals = weighted_quantiles(net_mw, probability, np.array([level]))[0]
        if window.demand_mw is not None and self._level is None:
            floor = self._surplus_floor(window, level, net_mw, relief_mw, probability)
            totals = np.maximum(totals, floor)
        # Share each total out so that every farm stands at the same rank of its own scenarios.
        ranked = np.sort(wind_mw, axis=0)
        shares = np.array(
            [
                [np.interp(total, ranks.sum(axis=1), farm) for farm in ranks.T]
                for total, ranks in zip(totals, ranked.swapaxes(0, 1), strict=True)
            ]
        )
        if window.demand_mw is None:
            return window.certain(shares)
        more = (shares.sum(axis=1) - totals) / mean.load_mw.sum(axis=1)  # what wind cannot show
        return window.certain(shares, mean.load_mw * (1 + more[:, None]))

    def _surplus_floor(
        self, window: Window, level: float, net_mw: Floats, relief_mw: Floats, probability: Floats
    ) -> Floats:
        """Only wind can be spilled, so the rule also weighs dispatch above the demand itself."""
        surplus, spill = self._system.prices.surplus, window.conditions.spill_price.mean()
        weight = np.clip((surplus - spill) / max(self._cover_price + surplus, 1e-9), 0, 0.999)
        mixed = weighted_quantiles(
            np.concatenate([net_mw, relief_mw]),
            np.concatenate([(1 - weight) * probability, weight * probability]),
            np.array([weight + (1 - weight) * level]),
        )[0]
        return np.minimum(mixed, relief_mw.max(axis=0))


_BUILT_IN: dict[str, Callable[[Study], Policy]] = {
    "stochastic": lambda study: Stochastic(),
    "deterministic": lambda study: Deterministic(),
    "quantile": lambda study: Quantile(study.system, study.settings.quantile),
    "perfect": lambda study: Perfect(),
    "cvar": lambda study: Cvar(study.settings.risk.weight, study.settings.risk.level),
    "robust": lambda study: Robust(),
}


def make_policies(study: Study, wanted: Sequence[str | Policy] | None = None) -> list[Policy]:
    policies: list[Policy] = []
    for policy in study.settings.policies if wanted is None else wanted:
        if isinstance(policy, str):
            if policy not in _BUILT_IN:
                hint = suggest(policy, _BUILT_IN)
                raise InputError(f"{study.file.source}: policies: '{policy}' is unknown. {hint}")
            policy = _BUILT_IN[policy](study)
        elif policy.name in _BUILT_IN or not re.fullmatch(r"[A-Za-z][\w.-]*", policy.name, re.A):
            raise InputError(
                f"The policy name {policy.name!r} is taken or not plain. Use a new name of "
                "letters, digits, '_', '.' and '-'."
            )
        policies.append(policy)
    names = [policy.name for policy in policies]
    if not names or len(set(names)) < len(names):
        raise InputError(f"{study.file.source}: policies: name one or more, each once.")
    return policies
