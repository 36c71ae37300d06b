"""What a policy is. The loop knows a policy, built in or not, through these hooks alone."""

from collections.abc import Callable
from dataclasses import replace
from typing import Protocol

import numpy as np

from cases.common.arrays import Floats
from cases.common.errors import InputError, listing
from cases.system import System
from cases.window import Window
from optimizer.devices.window_view import as_problem, as_window
from optimizer.model.problem import LOAD_ERROR, MOST_ERROR, Problem, Recourse

_KEPT_BY_REAL_TIME = ("down", "up", "spill_price", "least_mw", "most_mw")


class Policy(Protocol):
    """A rule for planning. To resume exactly, it must keep no state of its own.

    It may also have:

    - `commit_against(window)`, in place of `plan_against` for the hourly windows of a commitment;
    - `headroom_mw(window)`: for each hour of such a window, the MW of further upward reserve;
    - `has_foresight = True`, to be shown the real wind and load in place of forecasts;
    - `reports_in_sample_vss = True`, to log what planning on the mean would have cost more.
    """

    @property
    def name(self) -> str:
        """Its name in the results: letters, digits, `_`, `.` and `-`."""

    def plan_against(self, window: Window) -> Window:
        """Turn the hour's window, with all its scenarios, into the one to plan against."""


def has_foresight(policy: Policy) -> bool:
    return bool(getattr(policy, "has_foresight", False))


def reports_in_sample_vss(policy: Policy) -> bool:
    return bool(getattr(policy, "reports_in_sample_vss", False))


def idle_hook_notes(system: System, policy: Policy) -> list[str]:
    if system.commitment.generator.size:
        return []
    cures = {
        "commit_against": "Add [commitment], or move its rule to plan_against",
        "headroom_mw": "Add [commitment], or hold that much under [[reserves]]",
    }
    return [
        f"The policy '{policy.name}' has {hook}, which only a commitment calls, and this study "
        f"commits no unit. {cure}."
        for hook, cure in cures.items()
        if hasattr(policy, hook)
    ]


def unkept_change_notes(policy: Policy, offered: Problem, chosen: Problem) -> tuple[str, ...]:
    """Real time is the same for every policy, so it keeps the study's own conditions."""
    changed = [
        name
        for name in _KEPT_BY_REAL_TIME
        if not np.array_equal(offered.series.get(name, ()), chosen.series.get(name, ()))
    ]
    if offered.schedule and not (
        chosen.schedule and np.array_equal(chosen.schedule.on, offered.schedule.on)
    ):
        changed.append("schedule")
    note = (
        f"The policy '{policy.name}' changes {listing(changed)} in its window, but real time keeps "
        "the study's own conditions, flexibility and unit status. To compare systems, change the "
        "study's keys."
    )
    return (note,) if changed else ()


def planned_against(system: System, policy: Policy, offered: Problem) -> Problem:
    return _through(policy.plan_against, system, policy, offered)


def committed_against(system: System, policy: Policy, offered: Problem) -> Problem:
    """A commitment minimizes the expected cost at the true prices, whatever the flags say."""
    hook = getattr(policy, "commit_against", policy.plan_against)
    chosen = replace(_through(hook, system, policy, offered), risk=None, recourse=Recourse.PRICED)
    if np.array_equal(chosen.probability, offered.probability):
        return chosen
    # Its scenarios are no longer those of the errors, so it plans on the mean load and sun.
    return chosen.with_series(**dict.fromkeys([LOAD_ERROR, MOST_ERROR]))


def headroom_mw(system: System, policy: Policy, offered: Problem) -> Floats | None:
    if (hook := getattr(policy, "headroom_mw", None)) is None:
        return None
    mw = np.asarray(hook(as_window(system, offered)), dtype=float)
    if mw.shape != (offered.intervals,) or not np.all(np.isfinite(mw) & (mw >= 0)):
        raise InputError(
            f"The policy '{policy.name}' must return from headroom_mw one number of 0 or more for "
            f"each of the window's {offered.intervals} hours."
        )
    return mw


def _through(
    hook: Callable[[Window], Window], system: System, policy: Policy, offered: Problem
) -> Problem:
    try:
        window = hook(as_window(system, offered))
        problem = replace(as_problem(system, window, offered), available=offered.available)
    except InputError as error:
        raise InputError(f"The policy '{policy.name}': {error}") from error
    wind_mw, probability = window.wind_mw, window.probability
    fits = wind_mw.shape[1:] == offered.wind_mw.shape[1:] and probability.shape == wind_mw.shape[:1]
    fits &= window.demand_mw is None or len(window.demand_mw) == len(wind_mw)
    is_wind = np.all(np.isfinite(wind_mw) & (wind_mw >= 0))
    if not (fits and is_wind and np.all(probability >= 0) and abs(probability.sum() - 1) < 1e-6):
        raise InputError(
            f"The policy '{policy.name}' must return a window with wind_mw of 0 or more, shaped "
            f"(scenario, *{offered.wind_mw.shape[1:]}), and probabilities that add up to 1. "
            "If demand_mw is set, it needs the same scenarios."
        )
    return problem
