"""A network with its own series, at one instant: what `opf --at` solves."""

import numpy as np

from cases.common.arrays import Floats
from cases.common.errors import InputError
from cases.networks.tables import Case
from cases.series.catalog import Catalog
from cases.study.profiles.demand import load_demand
from cases.study.profiles.period import Period, on_grid
from cases.study.profiles.wind import farm_tracks
from cases.study.toml_file import StudyFile
from cases.study.unit_series import load_limits
from cases.system import System
from cases.window import Conditions


def at_instant(
    file: StudyFile, case: Case, system: System, catalog: Catalog, instant: int
) -> tuple[Conditions, Floats]:
    """The conditions of one interval, and its wind (interval, farm) in MW."""
    settings, period = file.settings, Period(instant, 60, 1)
    if not settings.demand.zones:
        raise InputError(f"{case.source} has no series of its own. Leave out --at.")
    catalog.given |= case.series
    demand_mw = load_demand(settings, system.network, catalog, period, file.source, 0).mw(slice(1))
    tracks = farm_tracks(settings, catalog, file.source)
    wind_mw = np.array([on_grid(farm.track, period, farm.keys, []) for farm in tracks]).reshape(
        1, -1
    )
    least_mw, most_mw = load_limits(case, system, period, catalog, day_ahead=False)
    nothing = np.zeros((1, 0))
    conditions = Conditions(
        demand_mw, nothing, nothing, np.zeros(wind_mw.shape), least_mw=least_mw, most_mw=most_mw
    )
    return conditions, wind_mw.clip(0, system.farms.capacity_mw)
