"""Find what a relaxation's answer shows to be missing: broken limits and underpriced columns."""

import numpy as np
from scipy import sparse

from cases.common.arrays import Floats, Ints, distinct
from optimizer.assembly.extensive_form import MOST_OWNERS, Relaxation, every_pair, pair_keys
from optimizer.network.grid import OVERLOAD_MW
from optimizer.solvers.program import Answer

_CLOSE = 0.03  # share of a limit
_LIMITS_PER_CELL = 8
_COLUMNS_PER_CELL = 3
_SPREAD_UNITS = 4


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
    flow_mw += compiled.grid.flows(injection_mw.reshape(-1, compiled.grid.buses)).reshape(
        len(injection_mw), *flow_mw.shape[1:]
    )
    return flow_mw


def broken_limits(relaxation: Relaxation, answer: Answer, *, widely: bool) -> tuple[Ints, Ints]:
    """Cells and rules to add: the worst overloads, since relieving them relieves most others.

    An interior method starts anew each round, so for it the search goes `widely`: a limit broken
    in one scenario is added in all, and one that is close in its worst scenario is added there.
    """
    grid, flow_mw = relaxation.compiled.grid, flows(relaxation, answer)
    interval, rule, excess = grid.overloads(flow_mw)
    if not len(rule):
        return interval, rule
    scenario, limit = np.nonzero(excess > OVERLOAD_MW)
    cell = scenario * relaxation.intervals + interval[limit]
    is_new = relaxation.lacks_rules(cell, rule[limit])
    scenario, limit, cell = scenario[is_new], limit[is_new], cell[is_new]
    chosen = _best_of_each(cell, excess[scenario, limit], _LIMITS_PER_CELL)
    if not (widely and chosen.size):
        return cell[chosen], rule[limit[chosen]]
    cell, rule = _in_every_scenario(relaxation, cell[chosen], rule[limit[chosen]])
    interval, close, excess = grid.overloads(flow_mw * (1 + _CLOSE))
    worst = excess.argmax(axis=0) * relaxation.intervals + interval
    return _distinct_pairs(np.concatenate([cell, worst]), np.concatenate([rule, close]))


def underpriced_columns(
    relaxation: Relaxation, answer: Answer, *, widely: bool
) -> tuple[Ints, Ints]:
    """Cells and lazy units whose bus's price is past their own, the most gainful only."""
    duals, units = rule_duals(relaxation, answer), relaxation.compiled.second.lazy
    # No price in a cell can pass this bound, which clears most cells without working prices out.
    reach = np.abs(duals) @ np.abs(relaxation.factors).max(axis=1)
    weight = relaxation.cost_weights(answer)
    cells = np.flatnonzero(reach > weight * relaxation.second.lazy_price.min())
    if not cells.size:
        return cells, cells
    upper, price = relaxation.lazy_terms(cells[:, None], np.arange(units.count))
    price = price * weight[cells, None]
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
    if not widely:
        return cells[at[chosen]], unit[chosen]
    # The price lands on the worst scenario alone; once that is relieved, the next takes it over.
    gains = np.bincount(unit[chosen], gain[at, unit][chosen])
    best = np.argsort(-gains, kind="stable")[: min(_SPREAD_UNITS, np.count_nonzero(gains))]
    cell, spread = every_pair(relaxation.cells, best)
    cell, unit = _distinct_pairs(
        np.concatenate([cells[at[chosen]], cell]), np.concatenate([unit[chosen], spread])
    )
    is_new = lazy.lacks(cell, unit)
    return cell[is_new], unit[is_new]


def _in_every_scenario(relaxation: Relaxation, cell: Ints, item: Ints) -> tuple[Ints, Ints]:
    interval, item = _distinct_pairs(cell % relaxation.intervals, item)
    scenario, pair = every_pair(relaxation.scenarios, np.arange(len(item)))
    return scenario * relaxation.intervals + interval[pair], item[pair]


def _distinct_pairs(cell: Ints, item: Ints) -> tuple[Ints, Ints]:
    item, cell = np.divmod(distinct(pair_keys(cell, item)), MOST_OWNERS)
    return cell, item


def _best_of_each(group: Ints, merit: Floats, count: int | Ints) -> Ints:
    """The places of each group's `count` highest merits."""
    order = np.lexsort((-merit, group))
    rank = np.arange(len(order)) - np.searchsorted(group[order], group[order])
    return order[rank < np.broadcast_to(count, order.shape)[order]]
