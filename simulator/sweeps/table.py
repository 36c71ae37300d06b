"""A sweep's outcomes as one tidy table: a row per point, measure and policy."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from cases.common.arrays import Floats
from simulator.evaluation.confidence import interval_of_mean
from simulator.evaluation.expected import interval_across_replays
from simulator.evaluation.savings import ASSUMED_PARTS, COMPARISONS, RESOLUTION, percent
from simulator.evaluation.verdicts import (
    LEAST_EVENTS,
    TOO_FEW,
    TOO_SHORT,
    VERDICTS,
    has_enough_events,
    judge,
    sign_of,
)
from simulator.sweeps.folder import PointInfo, SweepInfo
from simulator.sweeps.stopping import stein_interval
from simulator.sweeps.tasks import Outcome

Row = dict[str, Any]
Runs = dict[int, Outcome]  # one point's sound runs, by replication
VALUE_OF_FLEXIBILITY = "value_of_flexibility"
COLUMNS = (
    "measure",
    "policy",
    "value",
    "low",
    "high",
    "percent",
    "replications",
    "interval",
    "verdict",
    "percent_of_baseline",
    "gap_cost",
    "from_assumed_prices",
)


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
            yield (
                measure,
                policy,
                float(values.mean()),
                low,
                high,
                None,
                len(values),
                basis,
                "",
                *[None] * 3,
            )
    for measure, (costlier, cheaper) in COMPARISONS.items():
        if costlier in policies and cheaper in policies:
            saved = _costs(runs, runs, costlier) - _costs(runs, runs, cheaper)
            pilot = (
                info.pilot
                if measure == "vss" and set(runs) >= set(range(info.pilot or 0))
                else None
            )
            cost = _costs(runs, runs, "stochastic")
            planned = _in_sample_vss(runs) if measure == "vss" else None
            sides = (runs, costlier), (runs, cheaper)
            row = _paired(point, runs, saved, cost, pilot, planned)
            yield measure, "", *row, *_grounds(runs, *sides, row[0])
            if expected := _expected(runs, *sides, cost):
                yield (
                    f"expected_{measure}",
                    "",
                    *expected,
                    _grounds(runs, *sides, expected[0])[0],
                    None,
                    None,
                )
    if both := {r: run for r, run in runs.items() if r in rigid}:
        for policy in policies:
            without = _costs(rigid, both, policy)
            saved = without - _costs(runs, both, policy)
            sides = (rigid, policy), (runs, policy)
            row = _paired(point, both, saved, without, None, None)
            yield VALUE_OF_FLEXIBILITY, policy, *row, *_grounds(both, *sides, row[0])
            if expected := _expected(both, *sides, without):
                yield f"expected_{VALUE_OF_FLEXIBILITY}", policy, *expected, expected[3], None, None


def _grounds(
    replications: Runs, baseline: tuple[Runs, str], policy: tuple[Runs, str], value: float
) -> tuple[float | None, ...]:
    """A saving's share of the baseline's cost, the gap that could explain it, and its part from
    assumed prices. The runs of an earlier release lack the last two."""

    def mean(side: tuple[Runs, str], figure: Callable[[Outcome, str], float]) -> float | None:
        runs, name = side
        found = float(np.mean([figure(runs[each], name) for each in replications]))
        return None if np.isnan(found) else found

    def assumed(run: Outcome, name: str) -> float:
        parts = run.cost_parts.get(name)
        return sum(parts.get(part, 0.0) for part in ASSUMED_PARTS) if parts else np.nan

    cost = mean(baseline, lambda run, name: float(run.hourly_cost[name].sum()))
    gap = mean(baseline if value >= 0 else policy, lambda run, name: run.gap_cost.get(name, np.nan))
    before, after = mean(baseline, assumed), mean(policy, assumed)
    return (
        percent(value, cost or 0.0),
        gap,
        None if before is None or after is None else before - after,
    )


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
    total, interval = (
        float(cost.sum(axis=1).mean()),
        interval_across_replays(value, errors, degrees),
    )
    verdict = sign_of(interval, RESOLUTION * abs(total))
    return value, *interval, percent(value, total), len(replications), "replays", verdict


def _in_sample_vss(runs: Runs) -> float | None:
    values = [run.in_sample_vss for run in runs.values() if run.in_sample_vss is not None]
    return float(np.mean(values)) if values else None


def _paired(
    point: PointInfo,
    runs: Runs,
    saved: Floats,
    cost: Floats,
    pilot: int | None,
    planned: float | None,
) -> tuple[Any, ...]:
    """Replications of recorded wind differ only in their scenarios. That spread is not the wind's,
    so the interval then also spans what the hours themselves show."""
    total = float(cost.sum(axis=1).mean())
    resolution, has_commitment = RESOLUTION * abs(total), "commitment" in point.settings
    if np.all(np.abs(saved) <= resolution / saved.shape[1]):
        saved = np.zeros(saved.shape)
    totals = saved.sum(axis=1)
    interval = stein_interval(totals, pilot) if pilot else interval_of_mean(totals)
    if interval and point.settings["realized"] == "sampled":
        is_enough = has_enough_events(saved.ravel(), resolution, has_commitment=has_commitment)
        basis, verdict = "replications", sign_of(interval, resolution) if is_enough else TOO_FEW
    else:
        by_hour = judge(
            saved.mean(axis=0), resolution, planned=planned, has_commitment=has_commitment
        )
        basis, verdict = "scenario draws only" if interval else "none", by_hour.verdict
        if by_hour.interval:
            basis = "hours and replications" if interval else "hours"
            ends = (*by_hour.interval, *(interval or ()))
            interval = min(ends), max(ends)
            verdict = sign_of(interval, resolution) if verdict in VERDICTS else verdict
    failures = [run.large_failures for run in runs.values() if run.large_failures is not None]
    if failures and sum(failures) < LEAST_EVENTS and verdict in VERDICTS:
        verdict = TOO_FEW
    if not saved.any() and verdict != TOO_SHORT:  # as of the inflexible point over itself
        interval = 0.0, 0.0
    value = float(totals.mean())
    return value, *(interval or (None, None)), percent(value, total), len(totals), basis, verdict


def inflexible_points(info: SweepInfo) -> list[int]:
    """Those against which flexibility is valued, counted from 1."""
    return [n + 1 for n, point in enumerate(info.points) if _inflexible_twin(info, point) == n]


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
        loads = each.settings["flexible"]
        return any(max(x["deadline_hours"], x.get("advance_hours", 1)) > 1 for x in loads)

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
