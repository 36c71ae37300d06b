"""Step 2: a policy solves its window and fixes the hour's conventional dispatch."""

from dataclasses import dataclass, field, replace

import numpy as np

from cases.arrays import Floats
from cases.errors import InputError
from cases.study import Study
from cases.window import Window
from optimizer.engines import make_engine
from optimizer.errors import InfeasibleError
from optimizer.outcome import cost_parts
from optimizer.solution import Solution
from simulator.failure import solving
from simulator.policies import Deterministic, Policy, Stochastic, mean_wind


@dataclass(frozen=True)
class State:
    """All that one hour of a policy hands the next. A checkpoint stores it field by field."""

    carried: dict[str, Floats] = field(default_factory=dict)  # as in Window
    hints: tuple[int, ...] = ()


@dataclass(frozen=True)
class Plan:
    """The first hour of a solved window."""

    first_stage: dict[str, Floats]  # by variable name: (interval, unit)
    lmp: Floats  # (interval, bus)
    wind_mw: Floats  # (interval,): the fleet's mean in the policy's window
    cost: Floats  # (interval,): $ expected
    in_sample_vss: float  # $; NaN for any policy but `stochastic`, and infinite if EEV is
    state: State


class Planner:
    def __init__(self, study: Study) -> None:
        settings = study.settings
        self._system = study.system
        self._engine = make_engine(
            settings.engine, study.system, settings.window_intervals, settings.solver
        )

    def plan(self, policy: Policy, forecast: Window, state: State) -> Plan:
        offered = replace(forecast, carried=state.carried)
        window = policy.plan_against(offered)
        _check(policy, offered, window)
        with solving(window, "plan"):
            solution = self._engine.solve(window, state.hints)
        hour = slice(self._system.intervals_per_hour)
        first_stage = {name: values[hour] for name, values in solution.first_stage.items()}
        parts = cost_parts(self._system, window, solution.first_stage | solution.second_stage)
        is_stochastic = isinstance(policy, Stochastic)
        return Plan(
            first_stage=first_stage,
            lmp=solution.lmp[hour],
            wind_mw=mean_wind(window)[hour].sum(axis=1),
            cost=window.probability @ parts[:, hour].sum(axis=2),
            in_sample_vss=self._in_sample_vss(window, solution) if is_stochastic else np.nan,
            state=State({"dispatch": first_stage["dispatch"][-1]}, solution.hints),
        )

    def _in_sample_vss(self, window: Window, recourse: Solution) -> float:
        """EEV − RP: what the mean-wind plan would cost more on the same scenarios, per hour."""
        with solving(window, "in-sample comparison"):
            try:
                mean_plan = self._engine.solve(Deterministic().plan_against(window), recourse.hints)
                tested = replace(window, fixed=mean_plan.first_stage)
                expected = self._engine.cost_of(tested, recourse.hints)
            except InfeasibleError:  # in a strict study, that plan cannot meet every scenario
                return np.inf
        return (expected - recourse.objective) * self._system.intervals_per_hour / window.intervals


def _check(policy: Policy, offered: Window, window: Window) -> None:
    wind_mw, probability = window.wind_mw, window.probability
    fits = wind_mw.shape[1:] == offered.wind_mw.shape[1:] and probability.shape == wind_mw.shape[:1]
    is_wind = np.all(np.isfinite(wind_mw) & (wind_mw >= 0))
    if not (fits and is_wind and np.all(probability >= 0) and abs(probability.sum() - 1) < 1e-6):
        raise InputError(
            f"The policy '{policy.name}' must return a window with wind_mw of 0 or more, shaped "
            f"(scenario, *{offered.wind_mw.shape[1:]}), and probabilities that add up to 1."
        )
