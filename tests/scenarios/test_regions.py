"""Many farms as a few regions."""

import numpy as np
import pytest

from scenarios.regions import Regions
from simulator import load_study
from simulator.forecasting.forecaster import Forecaster
from tests.helpers import farm, made_up_series, write_study


def test_farms_that_move_together_share_a_region_and_keep_its_mean():
    rng = np.random.default_rng(0)
    hourly = np.repeat(rng.random((200, 3)), 4, axis=1) * rng.uniform(0.8, 1, (200, 12))
    regions = Regions.of(hourly, rng.uniform(1, 9, 12), 3)
    assert (regions.region.reshape(3, 4) == regions.region[::4, None]).all()
    scenarios = np.array([0, 0.3, 1.0]) + np.zeros((2, 5, 3))
    for latest in (hourly[-1], np.zeros(12), np.ones(12), np.full(12, np.nan)):
        farms = regions.shared_out(scenarios, latest)
        assert regions.means(farms[0]) == pytest.approx(scenarios[0])


def test_a_study_draws_its_farms_by_region(tmp_path):
    names = [f"f{at}" for at in range(6)]
    farms = [farm(1, 10, name=name, column_capacity_mw=100) for name in names]
    path = write_study(
        tmp_path, series=made_up_series(farms=names), wind={"farms": farms, "scenarios": 200}
    )
    spreads = []
    for regions in (2, 6):
        forecaster = Forecaster(load_study(path, {"wind.regions": regions}))
        forecaster.learn(1)
        power = forecaster.draw(1)[0][:, -1]
        spreads.append(power.mean(axis=1).std())
        assert len(np.unique(power.argsort(axis=0), axis=1).T) == regions
    assert spreads[0] == pytest.approx(spreads[1], rel=0.3)
