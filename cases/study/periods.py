"""The periods of a study's budgets, and its own end, as series."""

import numpy as np
import pandas as pd

from cases.common.arrays import Floats, Ints
from cases.common.clock import find_zone, to_datetime
from cases.common.errors import InputError
from cases.series.catalog import Catalog
from cases.study.equipment.constraints import constraint_keys
from cases.study.profiles.values import value_on_grid
from cases.study.wind_study import WindStudy

# Each is the same throughout an hour, so that it keeps its meaning at any step.
RUN_ENDS = "run_ends"  # (interval, 1): 1 in the run's last hour
PERIOD_ENDS = "period_ends"  # (interval, budget): 1 in each period's last hour
BUDGET_BOUNDS = "budget_at_least", "budget_at_most"  # of the period; infinite after the run


def load_period_series(study: WindStudy, catalog: Catalog) -> dict[str, Floats]:
    if not study.system.has_seasonal_state:
        return {}
    settings = study.settings
    per_hour = settings.hour_intervals
    hour = np.arange(study.period.count + study.period.outlook) // per_hour
    series = {RUN_ENDS: 1.0 * (hour == settings.hours - 1)[:, None]}
    listed = constraint_keys(study.case, study.system, settings, study.file.source)
    budgets = [listed[at] for at in study.system.constraints.budgets]
    if not budgets:
        return series
    ends = np.zeros((len(hour), len(budgets)))
    bounds = np.array([ends - np.inf, ends + np.inf])
    for at, (keys, where) in enumerate(budgets):
        whole = _edges(study, keys.over)
        edges = np.clip(whole, 0, settings.hours)
        share = np.diff(edges) / np.diff(whole)
        ends[:, at] = np.isin(hour + 1, edges[1:])
        lengths = np.diff(edges) * per_hour
        for own, key in zip(bounds, ("at_least", "at_most"), strict=True):
            if (value := getattr(keys, key)) is not None:
                allowed = -np.inf, np.inf
                values = value_on_grid(
                    value, settings, catalog, study.period, f"{where}.{key}", allowed
                )
                means = np.add.reduceat(values[: lengths.sum()], edges[:-1] * per_hour) / lengths
                own[: lengths.sum(), at] = np.repeat(means * share, lengths)
        if np.any(bounds[0, :, at] > bounds[1, :, at]):
            raise InputError(f"{where}: at_least is above at_most in some period. Correct them.")
        if share.min() < 1:
            catalog.notes.append(
                f"{where}: the run holds only {share.min():.0%} of a {keys.over}, and that part "
                f"gets as much of the bounds of {keys.name}."
            )
    return series | {PERIOD_ENDS: ends, **dict(zip(BUDGET_BOUNDS, bounds, strict=True))}


def _edges(study: WindStudy, over: str) -> Ints:
    """In hours from the start, of the whole periods that the run touches."""
    hours = study.settings.hours
    if over != "month":
        length = {"day": 24, "week": 168, "run": hours}[over]
        return np.arange(0, hours + length, length)
    zone = find_zone(study.settings.timezone or "UTC")
    start = pd.Timestamp(to_datetime(study.period.start)).tz_convert(zone)
    first = start.tz_localize(None).normalize().replace(day=1)
    months = pd.date_range(first, periods=hours // (28 * 24) + 3, freq="MS")
    begins = months.tz_localize(
        zone, ambiguous=np.ones(len(months), bool), nonexistent="shift_forward"
    )
    edges = np.ceil((begins - start) / pd.Timedelta(hours=1)).to_numpy().astype(np.int64)
    return edges[np.searchsorted(edges, 0, "right") - 1 : np.searchsorted(edges, hours) + 1]
