"""The series that a study gives its equipment, checked and made reachable by the ramps."""

from itertools import pairwise

import numpy as np

from cases.common.arrays import Bools, Floats
from cases.common.clock import iso
from cases.common.errors import InputError, listing
from cases.common.tolerances import EQUAL_MW
from cases.series.catalog import Catalog
from cases.study.equipment.series_keys import series_keys
from cases.study.profiles.values import value_on_grid
from cases.study.wind_study import WindStudy

Series = dict[str, Floats]


def load_equipment_series(study: WindStudy, catalog: Catalog) -> tuple[Series, dict[int, Bools]]:
    """And by generator, the hours in which it is off, since it is derated below its minimum."""
    settings = study.settings
    series = {}
    for name, own in series_keys(study.case, study.system, settings, study.file.source).items():
        columns = [
            value_on_grid(value, settings, catalog, study.period, where, (least, np.inf))
            for value, where, least in own.values()
        ]
        series[name] = np.column_stack(columns)
    _check_limits(study, series)
    return series, _fit_to_ramps(study, series, catalog.notes)


def _check_limits(study: WindStudy, series: Series) -> None:
    system = study.system
    links = system.links
    least = system.over_time("link_min_mw", series, links.min_mw)
    most = system.over_time("link_max_mw", series, links.max_mw)
    _refuse(study, least > most, links.names, "has its min_mw above its max_mw", "Correct them")
    bounds = system.constraints
    least = system.over_time("at_least", series, bounds.at_least)
    most = system.over_time("at_most", series, bounds.at_most)
    _refuse(study, least > most, bounds.names, "has its at_least above its at_most", "Correct them")
    rating_mw = system.over_time("rating_mw", series, system.network.rating_mw)
    _refuse(
        study,
        rating_mw == 0,
        system.network.branch_names,
        "has a rating_mw of 0",
        "That would hold its ends' angles equal, which is no outage. To take a line out for a "
        "whole run, set on = false",
    )


def _refuse(
    study: WindStudy, is_bad: Bools, names: tuple[str, ...], problem: str, cure: str
) -> None:
    if is_bad.any():
        interval, unit = np.argwhere(np.atleast_2d(is_bad))[0].tolist()
        time = iso(study.period.start + interval * study.period.step)
        raise InputError(f"{study.file.source}: {names[unit]} {problem} at {time}. {cure}.")


def _fit_to_ramps(study: WindStudy, series: Series, notes: list[str]) -> dict[int, Bools]:
    """Narrow each limit ahead of a change that is faster than the unit's ramp, in place.

    No output is lost by it: a unit outside the narrowed limits could not keep to the later ones.
    """
    system = study.system
    units = system.generators
    count = study.period.count
    columns: dict[int, dict[str, Floats]] = {}
    for name in ("min_mw", "max_mw"):
        for column, generator in enumerate(system.series_units.get(name, ())):
            columns.setdefault(int(generator), {})[name] = series[name][:, column]
    hour = np.arange(count + study.period.outlook) // system.intervals_per_hour
    off_hours = {}
    for generator, own in columns.items():
        least = own.get("min_mw", np.full(len(hour), units.min_mw[generator]))
        most = own.get("max_mw", np.full(len(hour), units.max_mw[generator]))
        is_off = np.bincount(hour, most < least) > 0
        is_on = ~is_off[hour]
        edges = [0, *(np.flatnonzero(np.diff(is_on)) + 1), len(hour)]
        for stretch in (slice(*ends) for ends in pairwise(edges) if is_on[ends[0]]):
            most[stretch] = _in_time(most[stretch], units.ramp_mw[generator])
            least[stretch] = -_in_time(-least[stretch], units.ramp_mw[generator])
        _refuse(
            study,
            (is_on & (least > most + EQUAL_MW))[:count, None],
            (units.names[generator],),
            "cannot ramp between its min_mw and its later max_mw, or back, in time",
            "Raise its ramp, or let the series change more slowly",
        )
        np.minimum(least, most, out=least, where=is_on)
        if is_off.any():
            off_hours[generator] = is_off
    counts = {
        units.names[at]: int(is_off[: study.settings.hours].sum())
        for at, is_off in off_hours.items()
    }
    if named := [f"{name} ({hours:,} h)" for name, hours in counts.items() if hours]:
        notes.append(
            f"{study.file.source}: max_mw is below min_mw for {listing(named, 5)}. Each is off for "
            "the whole of those hours, as in a planned outage."
        )
    return off_hours


def _in_time(most_mw: Floats, ramp_mw: float) -> Floats:
    """The most from which every later limit can be reached."""
    if not np.isfinite(ramp_mw) or not np.isfinite(most_mw).all():
        return most_mw
    ramped_mw = ramp_mw * np.arange(len(most_mw))
    lowered_mw = np.minimum.accumulate((most_mw + ramped_mw)[::-1])[::-1] - ramped_mw
    return np.where(lowered_mw < most_mw - EQUAL_MW, lowered_mw, most_mw)
