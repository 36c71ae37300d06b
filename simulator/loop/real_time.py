"""The operate step: live through an hour with its schedule fixed, one interval at a time.

Each interval's outlook is noted as its wind arrives. The decisions are worked out together when
the hour is over, which is much faster, and each from its own outlook alone.
"""

from dataclasses import dataclass, replace

import numpy as np

from cases.common.arrays import Floats
from cases.common.tolerances import EQUAL_MW, ROUNDING_MW, SOLVER_MW
from cases.study.loading import Study
from cases.system import System
from optimizer.devices import intertemporal, second_stage
from optimizer.devices.flexible import shift_limits_mw
from optimizer.devices.levelling import level
from optimizer.devices.wind import is_exposed
from optimizer.engines.choice import make_engine
from optimizer.engines.shortcuts.copper_plate import ClosedFormRecourse, CopperPlate
from optimizer.engines.shortcuts.equal_cost import EqualCost
from optimizer.engines.solution import Engine
from optimizer.model.outcome import describe, injections
from optimizer.model.problem import InitialConditions, Problem, RealTimeStep
from optimizer.network.lossless import Grid
from simulator.loop.failure import solving
from simulator.loop.hourly_dispatch import Plan
from simulator.loop.state import State

# Free shifting gets this price in real time, so that no load is moved for nothing.
_LEAST_SHIFT_PRICE = 1e-5


@dataclass(frozen=True)
class Operated:
    decisions: dict[str, Floats]  # both stages' variables by name: (interval, unit)
    lmp: Floats  # (interval, bus)
    wind_mw: Floats  # (interval, farm), as it came
    demand_mw: Floats | None  # (interval, bus), if it is uncertain


def real_time_system(system: System) -> System:
    shift = max(system.prices.shift, _LEAST_SHIFT_PRICE)
    return replace(system, prices=replace(system.prices, shift=shift))


def real_time_engine(study: Study) -> Engine:
    settings, system = study.settings, real_time_system(study.system)
    if system.redispatch and settings.lookahead_minutes:  # the plan then sets dispatch targets
        system = replace(system, has_day_plan=True)
    return make_engine(settings.engine, system, settings.hour_intervals, settings.solver)


def wind_outlook(system: System, expected_mw: Floats, now_mw: Floats) -> Floats:
    """The rest of the hour, (..., interval, farm): the forecast, moved by its present error."""
    outlook_mw = expected_mw + (now_mw - expected_mw[0])[..., None, :]
    outlook_mw = np.minimum(np.maximum(outlook_mw, 0.0), system.farms.capacity_mw)
    outlook_mw[..., 0, :] = now_mw
    return outlook_mw


def _is_short_of_balancing(system: System, plan: Plan) -> bool:
    """Whether the plan takes half of the most expensive balancing unit. To put that off would fill
    it late in the hour, when any error must be shed."""
    units, used_mw = system.balancing, plan.recourse["balancing"].mean(axis=0)
    is_most_expensive = units.price == units.price.max(initial=0.0)
    return bool(np.any(is_most_expensive & (2 * used_mw > units.up_mw + SOLVER_MW)))


def _is_same(predicted: InitialConditions, real: InitialConditions) -> bool:
    pairs = [
        (getattr(predicted, n), getattr(real, n))
        for n in ("dispatch_mw", "stored_mwh", "deferred_mwh")
    ]
    return all(
        a is b or np.allclose(a, b, rtol=0, atol=SOLVER_MW, equal_nan=True) for a, b in pairs
    )


class Operator:
    """Operates one policy's hours. Every policy's operator is the same."""

    def __init__(
        self, study: Study, grid: Grid, engine: Engine, *, finds_prices: bool = True
    ) -> None:
        """Operators may share an engine, since each decides its whole hour at once."""
        settings, self._finds_prices = study.settings, finds_prices
        self._system, self._grid = study.system, grid
        self._has_hindsight = settings.operation == "hindsight"
        # Then a plan starts from another state, or values its end otherwise, than real time does.
        is_longer = bool(settings.lead_minutes or settings.lookahead_minutes)
        self._may_differ_from_plan = is_longer and settings.carries_energy
        self._copper_plate = CopperPlate(study.system, grid) if settings.engine == "fast" else None
        # Past decisions that a step must take as given.
        self._binding = [
            n for component in second_stage(study.system) for n in component.binds_later
        ]
        island = study.system.network.island[study.system.flexible.bus]
        island[study.system.deadlines.load] = -1
        groups = (np.flatnonzero(island == each) for each in np.unique(island[island >= 0]))
        self._groups = [loads for loads in groups if len(loads) > 1]  # that can share a shift
        self._engine = engine

    def begin(self, plan: Plan, state: State) -> None:
        self._balances_early = bool(intertemporal(self._system)) and _is_short_of_balancing(
            self._system, plan
        )
        self._problem = problem = replace(plan.hour, initial=state.initial)
        self._active_set, self._planned_lmp = plan.active_set, plan.lmp
        self._may_be_as_planned = plan.is_certain and not self._may_differ_from_plan
        self._planned = plan.recourse
        if self._system.redispatch:
            self._may_be_as_planned = plan.is_certain and _is_same(
                plan.offered.initial, state.initial
            )
        self._decisions: dict[str, Floats] = {}
        self._lmp = np.zeros(problem.conditions.demand_mw.shape)
        # (step, interval, farm), and likewise by bus if demand is uncertain.
        self._wind_mw = np.empty((problem.intervals, *problem.wind_mw.shape[1:]))
        self._demand_mw: Floats | None = None

    def step(self, now: int, wind_mw: Floats, demand_mw: Floats | None) -> None:
        """Take one interval. `wind_mw` (interval, farm) is the real wind up to and with it,
        and `demand_mw` likewise if demand is uncertain."""
        problem = self._problem
        self._wind_mw[now, :now] = wind_mw[:now]
        self._wind_mw[now, now:] = wind_outlook(
            self._system, problem.wind_mw[0, now:], wind_mw[now]
        )
        if demand_mw is not None:
            if self._demand_mw is None:
                self._demand_mw = np.empty((problem.intervals, *problem.load_mw.shape))
            self._demand_mw[now] = problem.load_mw + demand_mw[now] - problem.load_mw[now]
            self._demand_mw[now, : now + 1] = demand_mw
        if now == problem.intervals - 1:
            self._seen = wind_mw, demand_mw
            self._decide()

    def _decide(self) -> None:
        problem, (wind_mw, demand_mw) = self._problem, self._seen
        error = np.abs(wind_mw - problem.wind_mw[0]).sum(axis=1)
        if demand_mw is not None:
            error += np.abs(demand_mw - problem.load_mw).sum(axis=1)
        # While the hour goes exactly as planned, the plan's prices are valid in real time too.
        self._is_as_planned = (np.maximum.accumulate(error) < ROUNDING_MW) & self._may_be_as_planned
        if self._has_hindsight and not (self._system.redispatch and self._is_as_planned.all()):
            self._solve_with_hindsight(wind_mw, demand_mw)
            return
        if self._system.redispatch:
            first = self._follow_plan() or self._take_equal_cost_steps()
        else:
            first = self._take_closed_form_steps()
        for now in range(first, problem.intervals):
            if now > first and self._needs_no_change(now):
                self._lmp[now] = self._planned_lmp[now]
            else:
                self._solve_step(now, is_first=now == first)

    def _follow_plan(self) -> int:
        """Take the plan's own answers for as long as the hour goes as it foresaw; count them."""
        if count := int(self._is_as_planned.sum()):
            done = slice(count)
            self._keep({name: values[None] for name, values in self._planned.items()}, done, done)
            self._lmp[done] = self._planned_lmp[done]
        return count

    def _take_equal_cost_steps(self) -> int:
        """For as long as each is its step's optimum; count them."""
        hour, steps = self._problem, []
        if not (self._copper_plate and (rule := EqualCost.of(self._copper_plate, hour))):
            return 0
        last_mw, due_mw = hour.initial.dispatch_mw, 0.0
        for now in range(hour.intervals):
            demand_mw = hour.load_mw if self._demand_mw is None else self._demand_mw[now]
            if not (
                step := rule.step(now, self._wind_mw[now, now:], demand_mw[now:], last_mw, due_mw)
            ):
                break
            steps.append(step)
            self._lmp[now], last_mw, due_mw = step.price, step.output_mw, due_mw - step.shift_mw
        if steps:
            self._keep(rule.decisions(steps, self._seen[0]), slice(len(steps)), slice(None))
        return len(steps)

    def _take_closed_form_steps(self) -> int:
        """Take the closed form's answers for as long as each is its step's optimum; count them."""
        outlooks = replace(self._problem, wind_mw=self._wind_mw, demand_mw=self._demand_mw)
        if not (self._copper_plate and (pool := self._copper_plate.pool(outlooks))):
            return 0
        recourse = ClosedFormRecourse(self._copper_plate, pool, outlooks.fixed)
        solved = recourse.solve(self._wind_mw, steps=True)
        is_exact = solved.is_exact
        if self._demand_mw is not None:  # there a solver would not put spilling off
            puts_off = np.triu(solved.spill_mw > SOLVER_MW, 1) & is_exposed(self._system, outlooks)
            is_exact = is_exact & ~puts_off.any(axis=1)
        if count := int(np.cumprod(is_exact).sum()):
            done, planned = slice(count), self._planned_lmp
            decisions = recourse.decisions(solved.of_scenario(count - 1))
            self._keep(decisions, done, done)
            least, most = recourse.price_ranges(solved)
            nearest = np.minimum(np.maximum(planned.mean(axis=1), least), most)
            self._lmp[done] = np.where(self._is_as_planned[:, None], planned, nearest[:, None])[
                done
            ]
        return count

    def _needs_no_change(self, now: int) -> bool:
        """The last step's answer stands if nothing has changed, and it pays for nothing now."""
        if not self._is_as_planned[now] or self._balances_early:
            return False
        decided = self._decisions
        paid_mw = (self._wind_mw[now, now] - decided["wind_used"][now]).sum()
        paid_mw += sum(decided[name][now].sum() for name in ("balancing", "shed", "surplus"))
        return bool(paid_mw < SOLVER_MW)

    def _solve_step(self, now: int, *, is_first: bool) -> None:
        past = {name: self._decisions[name][:now] for name in self._binding if now}
        problem = replace(
            self._problem,
            wind_mw=self._wind_mw[now : now + 1],
            demand_mw=None if self._demand_mw is None else self._demand_mw[now : now + 1],
            fixed=self._problem.fixed | past,
            step=RealTimeStep(now, self._balances_early),
        )
        with solving(problem, f"real-time step {now + 1}"):
            if is_first:
                solution = self._engine.solve(problem, self._active_set)
            else:
                solution = self._engine.solve_again(problem)
        self._keep(solution.second_stage, slice(now, None), slice(now, None))
        if self._system.prices.shift == 0 and self._groups:
            self._level(problem, now, solution.lmp)
        self._price(slice(now, now + 1))

    def _solve_with_hindsight(self, wind_mw: Floats, demand_mw: Floats | None) -> None:
        """The paper's second stage: the whole hour's wind is known at once."""
        problem = self._problem.certain(wind_mw, demand_mw)
        with solving(problem, "second stage"):
            solution = self._engine.solve(problem, self._active_set)
        self._keep(solution.second_stage, slice(None), slice(None))
        self._price(slice(None))

    def _price(self, intervals: slice) -> None:
        """Where several prices are valid, take the one nearest the planned price."""
        if not self._finds_prices:
            return
        planned = self._planned_lmp[intervals]
        is_valid = self._is_as_planned[intervals].all()
        self._lmp[intervals] = planned if is_valid else self._engine.prices_near(planned, intervals)

    def end(self) -> Operated:
        self._set_shift(self._shift_mw())
        decisions = {
            name: np.where(np.abs(values) < SOLVER_MW, 0.0, values)
            for name, values in self._decisions.items()
        }
        # Prices are in whole cents, which also drops what was added to break ties.
        return Operated(self._problem.fixed | decisions, self._lmp.round(2), *self._seen)

    def _keep(self, decisions: dict[str, Floats], intervals: slice, own: slice) -> None:
        for name, values in decisions.items():
            if name not in self._decisions:
                self._decisions[name] = np.zeros((self._problem.intervals, values.shape[2]))
            self._decisions[name][intervals] = values[0, own]

    def _shift_mw(self) -> Floats:
        return self._decisions["shift_up"] - self._decisions["shift_down"]

    def _set_shift(self, shift_mw: Floats) -> None:
        self._decisions["shift_up"] = np.maximum(shift_mw, 0.0)
        self._decisions["shift_down"] = np.maximum(-shift_mw, 0.0)

    def _level(self, problem: Problem, now: int, lmp: Floats) -> None:
        """Among loads that see one price, who shifts is a tie. Break it to keep options open.

        It is a tie only if the rest of the hour can be shared in the same way, within all limits.
        """
        system, decisions = self._system, self._decisions
        buses = system.flexible.bus
        tied = [g for g in self._groups if np.ptp(lmp[now:, buses[g]], axis=1).max() < 1e-4]
        if not tied or decisions["shed"][now:, buses].max() > SOLVER_MW:
            return
        down, up = shift_limits_mw(system, problem.conditions)
        solved_mw = self._shift_mw()
        shift_mw = solved_mw.copy()
        for loads in tied:
            shift_mw[:, loads] = level(solved_mw[:, loads], down[:, loads], up[:, loads], now)
        if np.abs(shift_mw - solved_mw).max() <= EQUAL_MW:
            return
        self._set_shift(shift_mw)
        net_mw = injections(system, describe(system, problem, problem.fixed | decisions))
        if not self._grid.can_carry(self._grid.flows(net_mw[now:])[None])[0]:
            self._set_shift(solved_mw)
