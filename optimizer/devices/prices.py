"""The highest prices that a system's own supply can set."""

import numpy as np

from cases.common.arrays import Floats
from cases.system import System


def highest_prices(system: System) -> tuple[float, float]:
    """In $/MWh: of any conventional unit, and of those and the balancing units."""
    units = system.generators
    most_mw = np.minimum(units.max_mw, 10 * np.abs(system.network.load_mw).sum())
    cost = units.cost
    linear = cost.linear + (0.0 if units.highest_extra_cost is None else units.highest_extra_cost)
    prices = linear + 2 * cost.quadratic * most_mw, linear[cost.line_unit] + cost.line_slope, [1.0]
    fuel = float(np.concatenate(prices).max())
    offers = system.recourse.price[system.recourse.up_mw > 0]
    return fuel, float(offers.max(initial=fuel))


def value_above(system: System, price: float) -> float:
    """A terminal value at which it pays to store or to repay at that price, whatever the losses."""
    storage, rebound = system.storage, system.deadlines.rebound.max(initial=0.0)
    round_trip = (storage.charge_efficiency * storage.discharge_efficiency).min(initial=1.0)
    return float(1.05 * (1 + rebound) * price / round_trip + storage.cycling_price.max(initial=0.0))


def traded_price(lmps: list[Floats], supply_price: float) -> float:
    """The largest of those prices that supply has set, and not shedding or surplus."""
    sizes = np.abs(np.concatenate(lmps, axis=None))
    traded = sizes[sizes <= supply_price * (1 + 1e-9)]
    return max(float(traded.max()), 1e-9) if traded.size else supply_price
