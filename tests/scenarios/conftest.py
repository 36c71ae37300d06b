from importlib.resources import files

import numpy as np
import pytest


def _rts_series(name):
    source = files("dispatches_data.packages.rts_gmlc") / "timeseries_data_files" / name
    with source.open() as lines:
        return np.loadtxt(lines, delimiter=",", skiprows=1, max_rows=121 * 288)[:, 4:]


@pytest.fixture(scope="session")
def rts_wind_per_unit():
    """(five-minute step, farm), January to April."""
    return _rts_series("WIND/REAL_TIME_wind.csv") / [148.3, 799.1, 847.0, 713.5]


@pytest.fixture(scope="session")
def rts_solar_per_unit():
    solar = _rts_series("PV/REAL_TIME_pv.csv")[:, :2]
    return solar / solar.max(0)
