"""Find what an answer shows to be missing: broken limits and rows, and underpriced columns."""

import numpy as np
from scipy import sparse

from cases.common.arrays import Floats, Ints
from cases.common.pairs import best_of_each, distinct_pairs, every_pair
from cases.common.tolerances import ROUNDING_MW
from optimizer.engines.extensive_form import ExtensiveForm
from optimizer.solvers.program import Answer

_CLOSE = 0.03  # share of a limit
_NEAR_ROW = 0.2  # share of its range
_LIMITS_PER_PERIOD = 8
_COLUMNS_PER_PERIOD = 3
_SPREAD_UNITS = 4


def first_values(form: ExtensiveForm, answer: Answer) -> Floats:
    """(interval, first-stage unit)"""
    if form.is_first_fixed:
        return form.first.lower[0]
    return answer.x[: form.first_columns].reshape(form.first.lower[0].shape)


def second_values(form: ExtensiveForm, answer: Answer) -> Floats:
    """(scenario, interval, eager second-stage unit)"""
    values = answer.x[form.second_columns]
    units = form.compiled.second.eager
    if units.flows.size:  # the program defines only those that its rows so far name
        values[..., units.flows] = flows(form, answer)[..., units.branch[units.flows]]
    return values


def flows(form: ExtensiveForm, answer: Answer) -> Floats:
    """(scenario, interval, branch)"""
    compiled, injection_mw = form.compiled, form.firm_mw
    if not form.is_first_fixed:
        injection_mw = injection_mw + first_values(form, answer) @ compiled.first_injection.T
    second = answer.x[form.second_columns].reshape(form.periods, -1)
    flow_mw = second[:, compiled.second.eager.injecting] @ compiled.second_factors
    lazy, units = form.lazy_columns, compiled.second.lazy
    if (used := np.flatnonzero(answer.x[lazy.position])).size:
        unit = lazy.item[used]
        buses, at = np.unique(units.bus[unit], return_inverse=True)
        injected = answer.x[lazy.position[used]] * units.sign[unit]
        shape = form.periods, len(buses)
        by_period = sparse.csr_array((injected, (lazy.owner[used], at)), shape=shape)
        flow_mw += by_period @ compiled.grid.bus_factors(buses)
    flow_mw = flow_mw.reshape(form.scenarios, form.intervals, -1)
    flow_mw += compiled.grid.flows(injection_mw.reshape(-1, compiled.grid.buses)).reshape(
        len(injection_mw), *flow_mw.shape[1:]
    )
    return flow_mw


def broken_limits(form: ExtensiveForm, answer: Answer, *, widely: bool) -> tuple[Ints, Ints]:
    """Periods and limits to add: the worst overloads, since relieving them relieves most others.

    An interior method starts anew each round, so for it the search goes `widely`: a limit broken
    in one scenario is added in all, and one that is close in its worst scenario is added there.
    """
    grid = form.grid
    flow_mw = flows(form, answer)
    interval, constraint, excess = grid.overloads(flow_mw)
    if not len(constraint):
        return interval, constraint
    scenario, limit = np.nonzero(excess > ROUNDING_MW)
    period = scenario * form.intervals + interval[limit]
    is_new = form.lacks_constraints(period, constraint[limit])
    scenario, limit, period = scenario[is_new], limit[is_new], period[is_new]
    chosen = best_of_each(period, excess[scenario, limit], _LIMITS_PER_PERIOD)
    if not (widely and chosen.size):
        return period[chosen], constraint[limit[chosen]]
    period, constraint = _in_every_scenario(form, period[chosen], constraint[limit[chosen]])
    interval, close, excess = grid.overloads(flow_mw * (1 + _CLOSE))
    worst = excess.argmax(axis=0) * form.intervals + interval
    return distinct_pairs(np.concatenate([period, worst]), np.concatenate([constraint, close]))


def broken_rows(form: ExtensiveForm, answer: Answer, *, widely: bool) -> tuple[Ints, Ints]:
    """Scenarios and lazy rows to add. A broken row brings its chain, since holding it would break
    the next. Searching `widely` also takes those that come near."""
    template, rows = form.compiled.second, form.compiled.second.lazy_rows
    if not rows.size:
        return rows, rows
    activity = (template.matrix @ second_values(form, answer).reshape(form.scenarios, -1).T).T
    activity = (activity + template.first_matrix @ first_values(form, answer).ravel())[:, rows]
    lower, upper = form.second.row_lower[:, rows], form.second.row_upper[:, rows]
    room = np.where(form.has_row[:, rows], np.inf, np.minimum(activity - lower, upper - activity))
    is_wanted = room < -ROUNDING_MW
    if not is_wanted.any():
        return rows[:0], rows[:0]
    scenario, at = np.nonzero(is_wanted)
    is_broken_chain = np.zeros(is_wanted.shape, dtype=bool)
    is_broken_chain[scenario, template.lazy_chains[at]] = True
    is_wanted = is_broken_chain[:, template.lazy_chains] & np.isfinite(room)
    if widely:
        is_two_sided = np.isfinite(upper - lower)
        is_broken_somewhere = is_wanted.any(axis=0) & np.isfinite(room)
        is_wanted |= np.where(is_two_sided, room < _NEAR_ROW * (upper - lower), is_broken_somewhere)
    scenario, at = np.nonzero(is_wanted)
    return scenario, rows[at]


def underpriced_columns(form: ExtensiveForm, answer: Answer, *, widely: bool) -> tuple[Ints, Ints]:
    """Periods and lazy units whose bus's price is past their own, the most gainful only."""
    duals, units = form.flow_rows.duals(answer.dual, form.periods), form.compiled.second.lazy
    # No price in a period can pass this bound, which clears most without working prices out.
    reach = np.abs(duals) @ np.abs(form.flow_rows.factors).max(axis=1)
    weight = form.cost_weights(answer)
    periods = np.flatnonzero(reach > weight * form.second.lazy_price.min())
    if not periods.size:
        return periods, periods
    upper, price = form.lazy_terms(periods[:, None], np.arange(units.count))
    price = price * weight[periods, None]
    gain = (duals[periods] @ form.flow_rows.factors)[:, units.bus] * units.sign - price
    gain[upper <= 0] = 0.0
    lazy = form.lazy_columns
    is_there = np.isin(lazy.owner, periods)
    gain[np.searchsorted(periods, lazy.owner[is_there]), lazy.item[is_there]] = 0.0
    at, unit = np.nonzero(gain > 1e-8 * (1 + price))
    # Between equal gains, as when no line binds, the column with the most room does most.
    merit = np.round(gain[at, unit], 6) + 1e-7 * np.minimum(upper[at, unit], 1e4) / 1e4
    rounds = np.bincount(lazy.owner, minlength=form.periods)
    chosen = best_of_each(at, merit, _COLUMNS_PER_PERIOD + rounds[periods[at]])
    if not widely:
        return periods[at[chosen]], unit[chosen]
    # The price lands on the worst scenario alone; once that is relieved, the next takes it over.
    gains = np.bincount(unit[chosen], gain[at, unit][chosen])
    best = np.argsort(-gains, kind="stable")[: min(_SPREAD_UNITS, np.count_nonzero(gains))]
    period, spread = every_pair(form.periods, best)
    period, unit = distinct_pairs(
        np.concatenate([periods[at[chosen]], period]), np.concatenate([unit[chosen], spread])
    )
    is_new = lazy.lacks(period, unit)
    return period[is_new], unit[is_new]


def _in_every_scenario(form: ExtensiveForm, period: Ints, item: Ints) -> tuple[Ints, Ints]:
    interval, item = distinct_pairs(period % form.intervals, item)
    scenario, pair = every_pair(form.scenarios, np.arange(len(item)))
    return scenario * form.intervals + interval[pair], item[pair]
