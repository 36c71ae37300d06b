"""A sweep's outcomes as one tidy table: a row per point, measure and policy."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from cases.common.arrays import Floats
from simulator.evaluation.confidence import interval_of_mean, interval_of_saving, of_one_sign
from simulator.evaluation.expected import interval_across_replays
from simulator.evaluation.savings import COMPARISONS, RESOLUTION, percent
from simulator.streams import Purpose, stream
from simulator.sweeps.folder import PointInfo, SweepInfo
from simulator.sweeps.stopping import stein_interval
from simulator.sweeps.tasks import Outcome

Row = dict[str, Any]
Runs = dict[int, Outcome]  # one point's sound runs, by replication
VALUE_OF_FLEXIBILITY = "value_of_flexibility"
COLUMNS = ("measure", "policy", "value", "low", "high", "percent", "replications", "interval")


def tidy_rows(info: SweepInfo, outcomes: Mapping[tuple[int, int], Outcome]) -> list[Row]:
    runs: list[Runs] = [{} for _ in info.points]
    for (number, replication), outcome in sorted(outcomes.items()):
        if not outcome.error:
            runs[number][replication] = outcome
    rows = []
    for number, point in enumerate(info.points):
        rigid = _inflexible_twin(info, point)
        for row in _point_rows(info, point, runs[number], {} if rigid is None else runs[rigid]):
            rows.append({"point": number + 1, **point.keys, **dict(zip(COLUMNS, row, strict=True))})
    return rows


def _point_rows(
    info: SweepInfo, point: PointInfo, runs: Runs, rigid: Runs
) -> Iterator[tuple[Any, ...]]:
    if not runs:
        return
    policies = next(iter(runs.values())).totals
    for policy, measures in policies.items():
        for measure in measures:
            values = np.array([run.totals[policy][measure] for run in runs.values()])
            low, high = interval_of_mean(values) or (None, None)
            basis = "none" if low is None else "replications"
            yield measure, policy, float(values.mean()), low, high, None, len(values), basis
    for measure, (costlier, cheaper) in COMPARISONS.items():
        if costlier in policies and cheaper in policies:
            saved = _costs(runs, runs, costlier) - _costs(runs, runs, cheaper)
            pilot = (
                info.pilot
                if measure == "vss" and set(runs) >= set(range(info.pilot or 0))
                else None
            )
            cost = _costs(runs, runs, "stochastic")
            yield measure, "", *_paired(point, saved, cost, pilot)
            if row := _expected(runs, (runs, costlier), (runs, cheaper), cost):
                yield f"expected_{measure}", "", *row
    if both := {r: run for r, run in runs.items() if r in rigid}:
        for policy in policies:
            without = _costs(rigid, both, policy)
            saved = without - _costs(runs, both, policy)
            yield VALUE_OF_FLEXIBILITY, policy, *_paired(point, saved, without, None)
            if row := _expected(both, (rigid, policy), (runs, policy), without):
                yield f"expected_{VALUE_OF_FLEXIBILITY}", policy, *row


def _costs(runs: Runs, replications: Runs, policy: str) -> Floats:
    """(replication, hour)"""
    return np.array([runs[replication].hourly_cost[policy] for replication in replications])


def _expected(
    replications: Runs, costlier: tuple[Runs, str], cheaper: tuple[Runs, str], cost: Floats
) -> tuple[Any, ...] | None:
    """A saving by replay, if every run has one. Points share their draws, so it is paired."""
    value, errors, degrees = 0.0, np.zeros(1), 0
    for sign, (runs, policy) in ((1, costlier), (-1, cheaper)):
        for replication in replications:
            replayed = runs[replication].replayed
            if not (replayed and replayed.is_whole):
                return None
            value += sign * float(replayed.hourly_cost[policy].sum()) / len(replications)
            errors = errors + sign * replayed.errors[policy] / len(replications)
            degrees = replayed.degrees
    share = percent(value, float(cost.sum(axis=1).mean()))
    return (
        value,
        *interval_across_replays(value, errors, degrees),
        share,
        len(replications),
        "replays",
    )


def _paired(point: PointInfo, saved: Floats, cost: Floats, pilot: int | None) -> tuple[Any, ...]:
    """Replications of recorded wind differ only in their scenarios. That spread is not the wind's,
    so the interval then also spans what the hours themselves show."""
    if np.all(np.abs(saved) <= RESOLUTION * np.abs(cost).mean()):
        saved = np.zeros(saved.shape)
    totals = saved.sum(axis=1)
    interval = stein_interval(totals, pilot) if pilot else interval_of_mean(totals)
    interval = interval and of_one_sign(interval, saved, float(totals.mean()), cost)
    basis = "replications"
    if interval is None or point.settings["realized"] == "recorded":
        rng, usual = stream(point.settings["seed"], Purpose.BOOTSTRAP), cost.mean(axis=0)
        by_hour = interval_of_saving(usual + saved.mean(axis=0), usual, rng)
        if by_hour and interval:
            interval = min(by_hour[0], interval[0]), max(by_hour[1], interval[1])
            basis = "hours and replications"
        elif by_hour:
            interval, basis = by_hour, "hours"
        else:
            basis = "scenario draws only" if interval else "none"
    value = float(totals.mean())
    share = percent(value, float(cost.sum(axis=1).mean()))
    return value, *(interval or (None, None)), share, len(totals), basis


def _inflexible_twin(info: SweepInfo, point: PointInfo) -> int | None:
    """The first point that differs from this one only in having no flexibility.

    Deadlines bring a day plan, whose own saving must not count as theirs, so a twin that is alike
    in that comes first.
    """

    def others(each: PointInfo) -> dict[str, Any]:
        return {key: value for key, value in each.settings.items() if key != "flexible"}

    def is_rigid(each: PointInfo) -> bool:
        return all(load["down"] == 0 == load["up"] for load in each.settings["flexible"])

    def has_deadlines(each: PointInfo) -> bool:
        return any(load["deadline_hours"] > 1 for load in each.settings["flexible"])

    if not point.settings or not any(key.startswith("flexib") for key in point.keys):
        return None
    twins = (
        n
        for n, other in enumerate(info.points)
        if others(other) == others(point) and is_rigid(other)
    )
    return min(
        twins, key=lambda n: has_deadlines(info.points[n]) != has_deadlines(point), default=None
    )
