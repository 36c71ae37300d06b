"""The limits of solar and hydro, and the reserves that are needed: real, or seen a day ahead."""

from functools import cache

import numpy as np

from cases.common.arrays import Floats
from cases.common.clock import iso
from cases.common.errors import InputError, listing
from cases.networks.tables import Case
from cases.networks.unit_data import Pointer
from cases.series.catalog import Catalog
from cases.series.keys import FileKeys
from cases.study.equipment.reserves import buses_of
from cases.study.profiles.demand import Demand
from cases.study.profiles.period import ERROR_HISTORY_HOURS, Period, hours_before, on_grid
from cases.study.profiles.values import value_on_grid
from cases.study.wind_study import WindStudy
from cases.system import System


def load_unit_series(
    study: WindStudy, demand: Demand, catalog: Catalog, *, day_ahead: bool
) -> dict[str, Floats]:
    keys = study.settings.rts_gmlc
    is_swapped = keys is not None and keys.real_series == "day-ahead"
    least_mw, most_mw = load_limits(
        study.case, study.system, study.period, catalog, day_ahead=day_ahead or is_swapped
    )
    reserve_mw = _needs(study, demand, catalog, day_ahead=day_ahead)
    series = {"least_mw": least_mw, "most_mw": most_mw, "reserve_mw": reserve_mw}
    return {name: values for name, values in series.items() if values is not None}


def load_limits(
    case: Case, system: System, period: Period, catalog: Catalog, *, day_ahead: bool
) -> tuple[Floats, Floats] | tuple[None, None]:
    generators = system.generators
    if not generators.varying.size:
        return None, None

    @cache
    def series(pointer: Pointer) -> Floats:
        keys = FileKeys(file=[pointer.real(from_day_ahead=day_ahead)], timezone="UTC")
        track = catalog.track(keys, pointer.column, f"{case.source}/timeseries_pointers.csv")
        return on_grid(track, period, keys, catalog.notes)

    units = {unit.name: unit for unit in case.units}
    least_mw, most_mw = np.zeros((2, period.count + period.outlook, len(generators.varying)))
    clipped = []
    for column, at in enumerate(generators.varying.tolist()):
        unit, max_mw = units[generators.names[at]], generators.max_mw[at]
        most = series(unit.most) if unit.most else max_mw
        least = series(unit.least) if unit.least else np.minimum(generators.min_mw[at], most)
        if (is_crossed := least > most + 1e-6).any() and unit.most:
            raise InputError(
                f"{case.source}: the 'PMin MW' series of {unit.name} is above its 'PMax MW' "
                f"at {iso(period.start + int(is_crossed.argmax()) * period.step)}. Correct it."
            )
        if np.min(least) < 0 or max(np.max(most), np.max(least)) > max_mw + 1e-6:
            clipped.append(unit.name)
        most_mw[:, column] = np.clip(most, 0, max_mw)
        least_mw[:, column] = np.clip(least, 0, most_mw[:, column])
    if clipped:
        catalog.notes.append(
            f"{case.source}: the series of {listing(clipped, 5)} go below 0 or above the "
            "unit's maximum, and are clipped."
        )
    return least_mw, most_mw


def past_limit_errors(study: WindStudy, catalog: Catalog) -> Floats | None:
    """(hour before the start, varying unit): the most that it could give, less its forecast."""
    keys = study.settings.rts_gmlc
    generators = study.system.generators
    units = {unit.name: unit for unit in study.case.units}
    pointers = [units[generators.names[at]].most for at in generators.varying]
    has_both = [
        bool(p and p.real_time and p.day_ahead not in (None, p.real_time)) for p in pointers
    ]
    if not any(has_both) or (keys and keys.real_series == "day-ahead"):
        return None
    errors = np.zeros((ERROR_HISTORY_HOURS, len(pointers)))
    where = f"{study.case.source}/timeseries_pointers.csv"
    for at, pointer in enumerate(pointers):
        if pointer and has_both[at]:
            files = (pointer.real(from_day_ahead=is_ahead) for is_ahead in (False, True))
            tracks = (
                catalog.track(FileKeys(file=[f], timezone="UTC"), pointer.column, where)
                for f in files
            )
            real, ahead = (hours_before(track, study.period) for track in tracks)
            errors[:, at] = real - ahead
    return errors


def _needs(study: WindStudy, demand: Demand, catalog: Catalog, *, day_ahead: bool) -> Floats | None:
    settings, columns = study.settings, []
    for count, reserve in enumerate(settings.reserves, 1):
        key = "day_ahead_mw" if day_ahead and reserve.day_ahead_mw else "mw"
        if (value := getattr(reserve, key)) is not None:
            where = f"{study.file.source}: reserves[{count}].{key}"
            columns.append(
                value_on_grid(value, settings, catalog, study.period, where, (0, np.inf))
            )
        else:
            load_mw = demand.known_mw(buses_of(reserve, study.system.network), day_ahead=day_ahead)
            columns.append((reserve.load_share or 0.0) * np.maximum(load_mw, 0))
    return np.column_stack(columns) if columns else None
