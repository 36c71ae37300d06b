"""What earlier days say about the load's next steps, as regression columns."""

from typing import NamedTuple

import numpy as np

from scenarios.arrays import Floats

DAYS = 21  # how many earlier days are looked at
_RECENT_HOURS = np.array([0.0, 0.25, 0.5, 1.0, 2.0, 3.0])
# Groups of earlier days, by age: the last, the one before, the same weekdays, and all.
_GROUPS = np.array(
    [np.isin(np.arange(1, DAYS + 1), ages) for ages in ([1], [2], [7], [7, 14, 21], range(22))],
    dtype=float,
)
_LAST_WEEK = (np.arange(DAYS) < 7).astype(float)[None]
COLUMNS = 2 * len(_GROUPS) + 3 * len(_RECENT_HOURS) + 2


class Outlook(NamedTuple):
    """What is known just after one step."""

    usual: Floats  # (lead, zone): the last level, plus the last week's mean change from this time
    columns: Floats  # (lead, zone, column), which predict the departure from that
    disagreement: Floats  # (zone,): how far the last week's changes lay apart


def steps_needed(steps_per_hour: int) -> int:
    return (24 * DAYS + int(_RECENT_HOURS[-1])) * steps_per_hour + 1


def outlook(past: Floats, steps_per_hour: int, horizon: int) -> Outlook:
    """`past` is (step, zone) with NaN for gaps, and has at least `steps_needed` steps."""
    origins = len(past) - 1 - 24 * steps_per_hour * np.arange(DAYS + 1)  # today's comes first
    level = past[origins]
    ahead = origins[1:, None] + np.arange(1, horizon + 1)
    changes = past[np.minimum(ahead, len(past) - 1)] - level[1:, None]
    changes[ahead >= len(past)] = np.nan  # a lead of over a day is still to come for yesterday
    usual = _means(_LAST_WEEK, changes)[0]
    shapes = _means(_GROUPS, changes - usual)

    back = np.maximum(np.round(_RECENT_HOURS * steps_per_hour), 1).astype(np.intp)
    moves = level[:, None] - past[origins[:, None] - back]
    moves = moves - _means(_LAST_WEEK, moves[1:])
    recent = np.concatenate([np.nan_to_num(moves[0]), *_means(_GROUPS[[0, 3]], moves[1:])])

    usual_level = _means(_LAST_WEEK, level[1:])[0]
    excess = np.nan_to_num(level[0] - usual_level)
    levels = _means(_GROUPS[:-1], level[1:] - usual_level)
    steady = np.concatenate([recent, levels, excess[None]])
    # A day of high load also swings more.
    swing = usual * excess / np.maximum(usual_level, 1e-3)
    columns = np.concatenate([shapes, [usual, swing], np.repeat(steady[:, None], horizon, axis=1)])
    return Outlook(
        usual_level + excess + usual,
        columns.transpose(1, 2, 0),
        _means(_LAST_WEEK, np.abs(changes - usual))[0].mean(axis=0),
    )


def _means(groups: Floats, by_day: Floats) -> Floats:
    """(group, ...) from (day, ...), leaving gaps out; 0 where a group has nothing."""
    flat = by_day.reshape(DAYS, -1)
    is_seen = np.isfinite(flat)
    means = groups @ np.where(is_seen, flat, 0.0) / np.maximum(groups @ is_seen, 1)
    return np.asarray(means).reshape(-1, *by_day.shape[1:])
