"""Replay one policy's hour."""

import numpy as np

from cases.common.arrays import Floats
from cases.study.loading import Study
from optimizer.engines.real_time.engine import RealTimeEngine
from optimizer.errors import SolveError
from optimizer.network.lossless import Grid
from simulator.loop.accounting import Accountant
from simulator.loop.forecast import Forecast
from simulator.loop.hourly_dispatch import Plan, Planner
from simulator.loop.real_time import Operated, Operator
from simulator.loop.records import ERROR_TERMS, Quantities
from simulator.loop.replay.control_variate import ControlVariate
from simulator.loop.replay.effort import Effort
from simulator.loop.replay.estimate import corrected_mean, folded
from simulator.loop.state import State
from simulator.policies.hooks import Policy, has_foresight
from simulator.streams import Purpose, stream


class Replayer:
    def __init__(
        self,
        study: Study,
        grid: Grid,
        engine: RealTimeEngine,
        planner: Planner,
        accountant: Accountant,
        effort: Effort,
    ) -> None:
        self._seed, self._effort, self._planner, self._accountant = (
            study.settings.seed,
            effort,
            planner,
            accountant,
        )
        self._operator = Operator(study, engine, finds_prices=False)
        self._control_variate = ControlVariate(study.system, grid)

    def replay(
        self,
        policy: Policy,
        forecast: Forecast,
        plan: Plan,
        before: State,
        operated: Operated,
        cost: float,
    ) -> Quantities:
        """The hour's expected cost and its error terms, in its last interval.

        `cost` is the real one. Uncertain demand is not drawn again: it stays as it came.
        """
        draws_mw, control = forecast.replays_mw, self._control_variate
        assert draws_mw is not None
        real = operated.real
        load_mw = real.load_mw if real.has_uncertain_load else None
        hour = plan.hour.certain(plan.hour.wind_mw[0], load_mw)
        is_fixed = control.follows_the_plan and not has_foresight(policy)
        approximate = control.under_plan if is_fixed else control.with_foresight
        if self._effort.solved:
            is_exact = (
                control.is_exact(hour, draws_mw) if is_fixed else np.zeros(len(draws_mw), bool)
            )
            in_doubt = np.flatnonzero(~is_exact)
            try:
                exact = [
                    self._cost(policy, plan, before, draws_mw[draw], load_mw)
                    for draw in in_doubt[: self._solved_for(policy)]
                ]
                mean, errors = corrected_mean(
                    approximate(hour, draws_mw), in_doubt, np.array(exact)
                )
            except SolveError:  # as in a strict study; the real hour must not fail for it
                mean, errors = np.nan, np.zeros(0)
        else:
            # The real hour is one more draw whose exact cost is known, and corrects all the others.
            costs = approximate(hour, np.concatenate([draws_mw, real.wind_mw]))
            mean, errors = corrected_mean(costs[:-1], np.zeros(0, int), np.zeros(0))
            mean, errors = mean + cost - costs[-1], np.append(errors, cost - costs[-1])
        values = np.zeros((hour.intervals, 1 + ERROR_TERMS))
        values[-1] = mean, *folded(errors, stream(self._seed, Purpose.REPLAY_ERRORS, forecast.hour))
        return {"expected": values[:, :1], "error": values[:, 1:]}

    def _solved_for(self, policy: Policy) -> int:
        """With foresight the control variate is close, and a plan is slow, so fewer do."""
        if has_foresight(policy) and self._control_variate.follows_the_plan:
            return min(self._effort.solved, max(2, self._effort.solved // 4))
        return self._effort.solved

    def _cost(
        self, policy: Policy, plan: Plan, before: State, wind_mw: Floats, demand_mw: Floats | None
    ) -> float:
        """Through the loop's own steps."""
        if has_foresight(policy):
            offered = plan.offered
            ahead_mw = np.concatenate([wind_mw, offered.wind_mw[0, len(wind_mw) :]])
            known = Forecast(
                0,
                offered.with_series(wind_mw=ahead_mw[None]),
                plan.hour.with_series(wind_mw=wind_mw[None]),
            )
            plan = self._planner.plan(policy, known, State(offered.initial, before.active_set))
            if self._control_variate.follows_the_plan and plan.is_certain:
                return float(plan.cost.sum())  # operated with foresight, it costs just that
        self._operator.begin(plan, before)
        for now in range(len(wind_mw)):
            self._operator.step(
                now, wind_mw[: now + 1], None if demand_mw is None else demand_mw[: now + 1]
            )
        return float(self._accountant.account(plan, self._operator.end())[0]["cost"].sum())
