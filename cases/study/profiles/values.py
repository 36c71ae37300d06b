"""A key that is a number or a series, on the study's grid."""

import numpy as np

from cases.common.arrays import Floats
from cases.common.clock import iso
from cases.common.errors import InputError
from cases.series.catalog import Catalog, inherit
from cases.series.keys import FileKeys, SeriesValue
from cases.series.resample import Track
from cases.study.keys import Settings
from cases.study.profiles.period import Period, on_grid


def value_on_grid(
    value: float | SeriesValue,
    settings: Settings,
    catalog: Catalog,
    period: Period,
    where: str,
    allowed: tuple[float, float],
) -> Floats:
    if not isinstance(value, SeriesValue):
        return np.full(period.count + period.outlook, value)
    if value.file is None:
        raise InputError(f'{where} needs a file, as in {{ file = "limits.csv", column = "down" }}.')
    is_mw = where.endswith("mw")
    track, keys = _track(value, settings, catalog, where)
    values = on_grid(track, period, keys, catalog.notes) * value.scale
    if (is_bad := (values < allowed[0]) | (values > allowed[1])).any():
        at = int(is_bad.argmax())
        shares = "Limits are shares of demand; for a column in percent, add scale = 0.01."
        raise InputError(
            f"{where}: {track.label} gives {values[at]:g} at {iso(period.start + at * period.step)}"
            f", outside {allowed[0]:g} to {allowed[1]:g}. {'Correct it.' if is_mw else shares}"
        )
    return values


def span_of(
    value: SeriesValue, where: str, settings: Settings, catalog: Catalog
) -> tuple[float, float] | None:
    """The least and the most of the whole series, so that they do not change with the period."""
    if value.file is None:
        return None
    values = _track(value, settings, catalog, where)[0].values * value.scale
    return float(np.nanmin(values)), float(np.nanmax(values))


def _track(
    value: SeriesValue, settings: Settings, catalog: Catalog, where: str
) -> tuple[Track, FileKeys]:
    keys = inherit(FileKeys(timezone=settings.timezone), value)
    return catalog.track(keys, value.column, f"{where}.column", where.rpartition(".")[2]), keys
