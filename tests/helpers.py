"""Tiny cases, seeded series and small studies, all made up here."""

import json
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tomli_w

from cases.init.sources import Source
from cases.networks.mfile import read_m_text
from cases.study.equipment.assembly import build_system
from cases.study.toml_file import validate
from cases.window import Conditions, Window
from optimizer.devices.window_view import as_problem
from optimizer.engines.choice import make_engine
from optimizer.engines.fast import FastEngine
from optimizer.engines.pyomo_engine import PyomoEngine
from optimizer.network.choice import network_of
from simulator import audit, simulate
from simulator.cli import main

ROOT = Path(__file__).parents[1]
SHARED = Path(os.environ.get("WINDSHIFT_SHARED", ROOT / "no-shared-data"))
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="WINDSHIFT_SHARED is not set")
NO_FILES = Source("wind", None, {}), Source("demand", None, {})


def bus(number, load=0, *, kind=1, gs=0, area=1):
    return [number, kind, load, 0, gs, 0, area, 1, 0, 230, 1, 1.1, 0.9]


def gen(at, pmax=1000, pmin=0, *, status=1, ramp_agc=0, ramp_10=0, ramp_30=0):
    return [at, 0, 0, 0, 0, 1, 100, status, pmax, pmin, *[0] * 6, ramp_agc, ramp_10, ramp_30, 0, 0]


def branch(start, end, x=0.1, rate=0, *, tap=0, shift=0, status=1, angles=(-360, 360), rate_c=0):
    return [start, end, 0, x, 0, rate, 0, rate_c, tap, shift, status, *angles]


def dcline(start, end, pmin, pmax, *, loss=0, loss_rate=0, status=1):
    return [start, end, status, 0, 0, 0, 0, 1, 1, pmin, pmax, 0, 0, 0, 0, loss, loss_rate]


def poly(*highest_first):
    return [2, 0, 0, len(highest_first), *highest_first]


def points(*pairs):
    return [1, 0, 0, len(pairs), *[value for pair in pairs for value in pair]]


def case_text(buses, gens, branches, costs, *, after="", **more):
    lines = ["function mpc = tiny", "mpc.version = '2';", "mpc.baseMVA = 100;"]
    tables = {"bus": buses, "gen": gens, "branch": branches, "gencost": costs, **more}
    for name, rows in tables.items():
        if rows is not None:
            lines += [f"mpc.{name} = [", *("\t".join(map(str, row)) + ";" for row in rows), "];"]
    return "\n".join(lines) + "\n" + after


def one_bus(load=100, cost=(20, 0), pmax=1000, pmin=0):
    return case_text([bus(1, load)], [gen(1, pmax, pmin)], [], [poly(*cost)])


def triangle(rate=60, quadratic=0.02):
    """Cheap power at bus 1, dear power at bus 2, load at buses 2 and 3; line 1-3 is limited."""
    return case_text(
        [bus(1), bus(2, 40), bus(3, 120)],
        [gen(1, 300), gen(2, 300)],
        [branch(1, 2), branch(1, 3, rate=rate), branch(2, 3)],
        [poly(quadratic, 10, 5), poly(quadratic, 30, 0)],
    )


def system_of(text, **keys):
    settings = validate({"network": "tiny.m", **keys}, "study.toml")
    return build_system(read_m_text(text, "tiny.m"), settings, "study.toml", [])


def farm(at=1, capacity=100, **keys):
    return {"bus": at, "capacity_mw": capacity, **keys}


def window_of(system, wind, *, factor=1.0, down=0.0, up=0.0, spill=1.0, probability=None, **more):
    """`wind` is (scenario, interval) for one farm, or (scenario, interval, farm)."""
    wind = np.array(wind, dtype=float)
    wind = wind[:, :, None][:, :, : len(system.farms.names)] if wind.ndim == 2 else wind
    scenarios, intervals, farms = wind.shape
    loads = (intervals, len(system.flexible.names))
    conditions = Conditions(
        np.outer(np.broadcast_to(factor, intervals), system.network.load_mw),
        np.broadcast_to(down, loads).astype(float),
        np.broadcast_to(up, loads).astype(float),
        np.broadcast_to(spill, (intervals, farms)).astype(float),
    )
    weights = np.full(scenarios, 1 / scenarios) if probability is None else np.array(probability)
    return Window(conditions, wind, weights, **more)


def problem_of(system, wind, **keys):
    """Takes the keys of `window_of`."""
    return as_problem(system, window_of(system, wind, **keys))


def made_up_series(days=7, minutes=15, seed=0, farms=("north", "south")):
    """Wind in MW of 100, and load with a daily cycle, from 2021-06-01."""
    rng = np.random.default_rng(seed)
    steps = days * 1440 // minutes
    shocks = rng.normal(size=(steps, 1)) + rng.normal(size=(steps, len(farms)))
    latent = np.zeros((steps, len(farms)))
    for step in range(1, steps):
        latent[step] = 0.97 * latent[step - 1] + 0.2 * shocks[step]
    times = pd.date_range("2021-06-01", periods=steps, freq=f"{minutes}min", name="time")
    frame = pd.DataFrame(100 / (1 + np.exp(-latent)), index=times, columns=list(farms))
    frame["load"] = 800 + 200 * np.sin(2 * np.pi * np.arange(steps) * minutes / 1440)
    return frame.round(2)


def write_study(folder, *, network=None, series=None, **keys):
    """A three-bus study of six hours on made-up series. `keys` replace or extend its tables."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "tiny.m").write_text(network or triangle())
    (made_up_series() if series is None else series).to_csv(folder / "series.csv")
    farms = [
        farm(1, 50, name="north", column_capacity_mw=100),
        farm(3, 40, name="south", column_capacity_mw=100),
    ]
    study = {
        "network": "tiny.m",
        "interval_minutes": 15,
        "start": "2021-06-05",
        "days": 0.25,
        "value_of_flexibility": False,
        "generators": {"ramp": 0.05},
        "demand": {"file": "series.csv", "column": "load"},
        "wind": {"file": "series.csv", "scenarios": 8, "farms": farms},
        "flexible": [{"bus": 2, "down": 0.1, "up": 0.1}, {"bus": 3, "down": 0.05, "up": 0.1}],
        "balancing": [{"bus": 3, "up_mw": 100, "price": 150}],
    }
    for key, value in keys.items():
        study[key] = study.get(key, {}) | value if isinstance(value, dict) else value
    (folder / "study.toml").write_text(tomli_w.dumps(study))
    return folder / "study.toml"


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def call(capsys, *arguments):
    with pytest.raises(SystemExit) as end:
        main([str(argument) for argument in arguments])
    printed = capsys.readouterr()
    return Outcome(end.value.code or 0, printed.out, printed.err)


def engine_of(name, system, intervals, solver=None):
    return make_engine(name, system, network_of(system), intervals, solver)


def fast_engine(system, intervals, solver=None):
    """With no step for exclusive pairs, risk or tied schedules."""
    return FastEngine(system, network_of(system), intervals, solver)


def solved_by_pyomo(system, problem):
    return PyomoEngine(system, network_of(system), problem.intervals).solve(problem)


def hourly_study(folder, network, columns, **keys):
    """A study with no wind, from 2021-06-05. Each column has a value an hour; `load` is in MW."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "tiny.m").write_text(network)
    frame = pd.DataFrame(columns)
    frame.index = pd.date_range("2021-06-05", periods=len(frame), freq="h", name="time")
    frame.to_csv(folder / "series.csv")
    study = {
        "network": "tiny.m",
        "interval_minutes": 60,
        "start": "2021-06-05",
        "days": len(frame) / 24,
        "policies": ["perfect"],
        "demand": {"file": "series.csv", "column": "load", "in_mw": True},
    }
    (folder / "study.toml").write_text(tomli_w.dumps(study | keys))
    return folder / "study.toml"


def column(name):
    return {"file": "series.csv", "column": name}


def audited(study, **options):
    results = simulate(study, **options)
    assert audit(results)["violations"] == []
    return results


def total_cost(results, policy="perfect"):
    return results.summary["policies"][policy]["total_cost"]
