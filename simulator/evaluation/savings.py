"""What one policy saves over another, as summary.json gives it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from cases.common.arrays import Floats
from simulator.evaluation.confidence import Interval
from simulator.evaluation.expected import Replayed, interval_across_replays
from simulator.evaluation.seasonal_use import SeasonalUse, timing_correction
from simulator.evaluation.totals import cost_parts_in, totals_of
from simulator.evaluation.verdicts import (
    FEW_FAILURES,
    TOO_FEW,
    UNSEEN_EVENTS,
    VERDICTS,
    Judgement,
    judge,
    sign_of,
)

# Each comparison is the first policy's realized cost less the second's.
COMPARISONS = {
    "vss": ("deterministic", "stochastic"),
    "vss_over_quantile": ("quantile", "stochastic"),
    "evpi": ("stochastic", "perfect"),
}
RESOLUTION = 1e-7  # of the cost: a smaller difference is the solvers' rounding
# The cost parts whose price the study assumes, where fuel and starts are the system's data.
ASSUMED_PARTS = (
    "balancing",
    "redispatch",
    "shed",
    "surplus",
    "spill",
    "shift",
    "reserves",
    "constraints",
)


@dataclass(frozen=True)
class Evidence:
    """All that a run's comparisons are drawn from."""

    hourly: pd.DataFrame  # a row per hour and policy, as `Results.hourly` gives it
    policies: tuple[str, ...]
    replayed: Replayed | None = None
    is_sampled: bool = False  # then the replays come from the process that made the real wind
    gap_cost: Mapping[str, float] | None = None  # by policy, with commitment
    seasonal: Mapping[str, SeasonalUse] | None = None
    has_few_failures: bool = False

    def figures(self) -> dict[str, Any]:
        """The totals and the comparisons."""
        found = {pair: self.compare(*pair) for pair in self._pairs} if len(self.hourly) else {}
        planned, in_sample = self._in_sample_vss, None
        if planned is not None:
            cost = float(self._hours["stochastic"]["planned_cost"].sum())
            in_sample = {"value": planned, "percent": percent(planned, cost)}
            in_sample["percent_of_baseline"] = percent(planned, cost + planned)
        return {
            "policies": {name: totals_of(hours) for name, hours in self._hours.items()},
            **{key: found.get(pair) for key, pair in COMPARISONS.items()},
            "in_sample_vss": in_sample,
            "comparisons": [
                {"baseline": pair[0], "policy": pair[1], **saving, "expected": self.expected(*pair)}
                for pair, saving in found.items()
            ],
        }

    def compare(self, baseline: str, policy: str) -> dict[str, Any]:
        theirs, own = self._hours[baseline], self._hours[policy]
        value, judged = float(self._saved(baseline, policy).sum()), self._judge(baseline, policy)
        parts = {
            part: float(theirs[f"{part}_cost"].sum() - own[f"{part}_cost"].sum())
            for part in cost_parts_in(own)
        }
        saving = {
            **_with_interval(value, judged.interval, self._reference_cost(baseline, policy)),
            "percent_of_baseline": percent(value, float(theirs["cost"].sum())),
            "verdict": judged.verdict,
            "interval_from": "expected hours" if self._is_steadied else "realized hours",
            "days_to_settle": None,  # stays for programs that read it; no run can tell
            "parts": parts,
            "from_assumed_prices": sum(parts.get(part, 0.0) for part in ASSUMED_PARTS),
            "caution": judged.caution,
        }
        if self.gap_cost is not None:
            # The cheaper policy's gap can only hide a larger difference.
            gap_cost = self.gap_cost[baseline if value >= 0 else policy]
            is_within = self._resolution(baseline, policy) < abs(value) <= gap_cost
            saving |= {"gap_cost": gap_cost, "is_within_gaps": is_within}
        return saving

    def expected(self, baseline: str, policy: str) -> dict[str, Any] | None:
        """With each hour's wind drawn again. Its interval is across those replays."""
        if not (replayed := self.replayed):
            return None
        totals = {name: float(cost.sum()) for name, cost in replayed.hourly_cost.items()}
        value, cost = totals[baseline] - totals[policy], totals[_reference(baseline, policy)]
        errors = replayed.errors[baseline] - replayed.errors[policy]
        interval = interval_across_replays(value, errors, replayed.degrees)
        verdict = sign_of(interval, RESOLUTION * abs(cost))
        of_baseline = {"percent_of_baseline": percent(value, totals[baseline])}
        return _with_interval(value, interval, cost) | of_baseline | {"verdict": verdict}

    def expected_figures(self) -> dict[str, Any]:
        assert self.replayed
        costs = self.replayed.hourly_cost
        return {
            "policies": {name: {"total_cost": float(cost.sum())} for name, cost in costs.items()},
            **{
                key: self.expected(*pair) if pair in self._pairs else None
                for key, pair in COMPARISONS.items()
            },
        }

    def _judge(self, baseline: str, policy: str) -> Judgement:
        saved, planned, vss = self._saved(baseline, policy), None, COMPARISONS["vss"]
        if replayed := self.replayed:
            expected = replayed.hourly_cost[baseline] - replayed.hourly_cost[policy]
            saved, planned = (expected, None) if self.is_sampled else (saved, float(expected.sum()))
        elif {baseline, policy} == set(vss):
            planned = self._in_sample_vss and self._in_sample_vss * (
                1 if baseline == vss[0] else -1
            )
        # Only the VSS is known in sample. But the costly hours that it missed, every pair missed.
        elif vss in self._pairs and self._judge(*vss).caution == UNSEEN_EVENTS:
            return Judgement(TOO_FEW, caution=UNSEEN_EVENTS)
        if self.seasonal:
            saved = saved + timing_correction(self.seasonal[baseline], self.seasonal[policy])
        judged = judge(
            saved,
            self._resolution(baseline, policy),
            planned=planned,
            surprise=max(_surprise(self._hours[name]) for name in (baseline, policy)),
            has_commitment=self.gap_cost is not None,
        )
        if self.has_few_failures and judged.verdict in VERDICTS:
            return Judgement(TOO_FEW, judged.interval, FEW_FAILURES)
        return judged

    @cached_property
    def _hours(self) -> dict[str, pd.DataFrame]:
        return {name: self.hourly[self.hourly["policy"] == name] for name in self.policies}

    @cached_property
    def _pairs(self) -> list[tuple[str, str]]:
        """The usual ones, and then each other policy against every one before it."""
        usual = [pair for pair in COMPARISONS.values() if set(pair) <= set(self.policies)]
        ordered = sorted(self.policies, key=lambda name: (name == "perfect", name != "stochastic"))
        others = combinations(ordered, 2)
        return usual + [pair for pair in others if pair not in usual and pair[::-1] not in usual]

    @cached_property
    def _in_sample_vss(self) -> float | None:
        if "stochastic" not in self.policies or not len(self.hourly):
            return None
        value = float(self._hours["stochastic"]["in_sample_vss"].to_numpy().sum())
        return value if np.isfinite(value) else None

    @property
    def _is_steadied(self) -> bool:
        """Whether intervals come from the hours' expected savings, which vary less."""
        return bool(self.replayed and self.is_sampled)

    def _saved(self, baseline: str, policy: str) -> Floats:
        return self._hours[baseline]["cost"].to_numpy() - self._hours[policy]["cost"].to_numpy()

    def _reference_cost(self, baseline: str, policy: str) -> float:
        return float(self._hours[_reference(baseline, policy)]["cost"].sum())

    def _resolution(self, baseline: str, policy: str) -> float:
        return RESOLUTION * abs(self._reference_cost(baseline, policy))


def percent(value: float, reference: float) -> float | None:
    return 100 * value / abs(reference) if reference else None


def _surprise(hours: pd.DataFrame) -> float:
    paid = hours["cost"] - hours.get("carried_cost", 0.0)
    return float(np.abs(paid - hours["planned_cost"]).to_numpy().max(initial=0.0))


def _reference(baseline: str, policy: str) -> str:
    """The policy of whose cost a saving is a percentage."""
    return baseline if baseline == "stochastic" else policy


def _with_interval(value: float, interval: Interval | None, cost: float) -> dict[str, Any]:
    low, high = interval or (None, None)
    return {
        "value": value,
        "low": low,
        "high": high,
        "percent": percent(value, cost),
        "percent_low": None if low is None else percent(low, cost),
        "percent_high": None if high is None else percent(high, cost),
    }
