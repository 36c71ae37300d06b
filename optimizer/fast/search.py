"""Find what a relaxation's answer shows to be missing: broken limits and underpriced columns."""

import numpy as np
from scipy import sparse

from cases.arrays import Floats, Ints
from optimizer.fast.relaxation import Relaxation
from optimizer.program import Answer

OVERLOAD_MW = 1e-6
_LIMITS_PER_INTERVAL = 8
_COLUMNS_PER_CELL = 3


def first_values(relaxation: Relaxation, answer: Answer) -> Floats:
    """(interval, first-stage unit)"""
    if relaxation.is_first_fixed:
        return relaxation.first.lower[0]
    return answer.x[: relaxation.first_columns].reshape(relaxation.first.lower[0].shape)


def second_values(relaxation: Relaxation, answer: Answer) -> Floats:
    """(scenario, interval, eager second-stage unit)"""
    values = answer.x[relaxation.first_columns : relaxation.eager_columns]
    return values.reshape(relaxation.second.lower.shape)


def rule_duals(relaxation: Relaxation, answer: Answer) -> Floats:
    """(cell, slot). Times the factors, they are the cell's weighted nodal prices."""
    rules = relaxation.rule_rows
    duals = np.zeros((relaxation.cells, len(relaxation.rules)))
    duals[rules.owner, rules.item] = answer.dual[rules.position]
    return duals


def flows(relaxation: Relaxation, answer: Answer) -> Floats:
    """(scenario, interval, branch)"""
    compiled, injection_mw = relaxation.compiled, relaxation.firm_mw
    if not relaxation.is_first_fixed:
        injection_mw = injection_mw + first_values(relaxation, answer) @ compiled.first_injection.T
    second = second_values(relaxation, answer).reshape(relaxation.cells, -1)
    flow_mw = second @ compiled.second_factors
    lazy, units = relaxation.lazy_columns, compiled.second.lazy
    if (used := np.flatnonzero(answer.x[lazy.position])).size:
        unit = lazy.item[used]
        buses, at = np.unique(units.bus[unit], return_inverse=True)
        injected = answer.x[lazy.position[used]] * units.sign[unit]
        shape = relaxation.cells, len(buses)
        by_cell = sparse.csr_array((injected, (lazy.owner[used], at)), shape=shape)
        flow_mw += by_cell @ compiled.grid.bus_factors(buses)
    flow_mw = flow_mw.reshape(relaxation.scenarios, relaxation.intervals, -1)
    flow_mw += compiled.grid.flows(injection_mw)
    return flow_mw


def broken_limits(relaxation: Relaxation, answer: Answer) -> tuple[Ints, Ints]:
    """Cells and rules to add. Only the worst: relieving them relieves most of the others."""
    interval, rule, excess = relaxation.compiled.grid.overloads(
        flows(relaxation, answer), OVERLOAD_MW
    )
    if not len(rule):
        return interval, rule
    scenario, limit = np.nonzero(excess > OVERLOAD_MW)
    cell = scenario * relaxation.intervals + interval[limit]
    rules = relaxation.rule_rows
    is_new = ~np.isin(
        (cell << 32) + rule[limit], (rules.owner << 32) + relaxation.rules[rules.item]
    )
    scenario, limit, cell = scenario[is_new], limit[is_new], cell[is_new]
    chosen = _best_of_each(cell, excess[scenario, limit], _LIMITS_PER_INTERVAL)
    return cell[chosen], rule[limit[chosen]]


def underpriced_columns(relaxation: Relaxation, answer: Answer) -> tuple[Ints, Ints]:
    """Cells and lazy units whose bus's price is past their own, the most gainful only."""
    duals, units = rule_duals(relaxation, answer), relaxation.compiled.second.lazy
    # No price in a cell can pass this bound, which clears most cells without working prices out.
    reach = np.abs(duals) @ np.abs(relaxation.factors).max(axis=1)
    weight = relaxation.weight.ravel()
    cells = np.flatnonzero(reach > weight * relaxation.second.lazy_price.min())
    if not cells.size:
        return cells, cells
    upper, price = relaxation.lazy_terms(cells[:, None], np.arange(units.count))
    gain = (duals[cells] @ relaxation.factors)[:, units.bus] * units.sign - price
    gain[upper <= 0] = 0.0
    lazy = relaxation.lazy_columns
    is_there = np.isin(lazy.owner, cells)
    gain[np.searchsorted(cells, lazy.owner[is_there]), lazy.item[is_there]] = 0.0
    at, unit = np.nonzero(gain > 1e-8 * (1 + price))
    # Between equal gains, as when no line binds, the column with the most room does most.
    merit = np.round(gain[at, unit], 6) + 1e-7 * np.minimum(upper[at, unit], 1e4) / 1e4
    rounds = np.bincount(lazy.owner, minlength=relaxation.cells)
    chosen = _best_of_each(at, merit, _COLUMNS_PER_CELL + rounds[cells[at]])
    return cells[at[chosen]], unit[chosen]


def _best_of_each(group: Ints, merit: Floats, count: int | Ints) -> Ints:
    """The places of each group's `count` highest merits."""
    order = np.lexsort((-merit, group))
    rank = np.arange(len(order)) - np.searchsorted(group[order], group[order])
    return order[rank < np.broadcast_to(count, order.shape)[order]]
