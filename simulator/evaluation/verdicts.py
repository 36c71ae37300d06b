"""What a run may claim about other periods."""

from dataclasses import dataclass

from cases.common.arrays import Floats
from simulator.evaluation.confidence import (
    LEAST_HOURS,
    Interval,
    independent_events,
    interval_of_sum,
)

ABOVE, BELOW, EITHER = "above zero", "below zero", "not distinguishable from zero"
TOO_FEW = "too few events to tell"
TOO_SHORT = f"too short a run for an interval, which needs {LEAST_HOURS} hours"
NOT_PAIRED = "the runs are not paired"
VERDICTS = (ABOVE, BELOW, EITHER)
LEAST_EVENTS = 5
_EVENT_HOURS = 3  # costly hours this close together are one event
_COMMITTED_EVENT_HOURS = 24  # a day's hours share the luck of one schedule
FEW_FAILURES = (
    f"the largest units that can fail did so under {LEAST_EVENTS} times, too seldom to show what "
    "their failures cost"
)
UNSEEN_EVENTS = (
    "the run did not bear out what the plans expected, so either it missed rare costly hours or "
    "the wind model overstates them"
)


@dataclass(frozen=True)
class Judgement:
    verdict: str  # one of VERDICTS, or why there is none
    interval: Interval | None = None  # without a verdict, it is not to be relied on
    caution: str | None = None


def judge(
    hourly: Floats,
    resolution: float = 0.0,
    *,
    planned: float | None = None,
    surprise: float = 0.0,
    has_commitment: bool = False,
) -> Judgement:
    """From each hour's saving. `planned` is the total that the plans expected on their own
    scenarios, and `surprise` the most by which one hour's cost differed from its plan."""
    if len(hourly) < LEAST_HOURS:
        return Judgement(TOO_SHORT)
    interval, total = interval_of_sum(hourly, resolution), float(hourly.sum())
    if planned is not None and _contradicts(planned, interval or (total, total), resolution):
        return Judgement(TOO_FEW, caution=UNSEEN_EVENTS)
    if interval is None:
        return Judgement(TOO_FEW, caution="the difference in cost was the same in every hour")
    if not has_enough_events(hourly, resolution, has_commitment=has_commitment):
        return Judgement(TOO_FEW, interval, f"it rests on under {LEAST_EVENTS} independent events")
    if surprise > (interval[1] - interval[0]) / 2:
        return Judgement(TOO_FEW, interval, "one hour's wind error can outweigh its whole margin")
    return Judgement(sign_of(interval, resolution), interval)


def has_enough_events(hourly: Floats, resolution: float, *, has_commitment: bool) -> bool:
    event_hours = _COMMITTED_EVENT_HOURS if has_commitment else _EVENT_HOURS
    return independent_events(hourly, event_hours, resolution) >= LEAST_EVENTS


def sign_of(interval: Interval, resolution: float) -> str:
    if interval[0] > resolution:
        return ABOVE
    return BELOW if interval[1] < -resolution else EITHER


def _contradicts(planned: float, interval: Interval, resolution: float) -> bool:
    """Plans flatter themselves, so an interval of their own sign may well fall short of them."""
    low, high = interval
    if planned < 0:
        planned, low, high = -planned, -high, -low
    return planned > max(high, 0.0) + resolution and low <= resolution
