"""The benchmark's own windows, and a reader for a folder of them."""

import functools
from dataclasses import replace
from pathlib import Path

import numpy as np

from cases.networks.library import load_case
from cases.series.catalog import RTS_GMLC_CAPACITY_MW, Catalog
from cases.series.keys import FileKeys
from cases.study.equipment.assembly import build_system
from cases.study.toml_file import read_study_file, validate
from cases.study.window_files import read_window
from cases.window import Conditions
from optimizer.devices.window_view import as_problem
from optimizer.model.problem import Problem
from scenarios.baselines import DressedPersistence

INTERVALS = 12


@functools.cache
def rts_wind():
    catalog, keys = Catalog(Path(), []), FileKeys(file=["rts-gmlc:wind"])
    return [catalog.track(keys, name, "").values / mw for name, mw in RTS_GMLC_CAPACITY_MW.items()]


def study_keys(network, farms, loads):
    """The largest units give way to wind of up to 20% of capacity, with balancing beside it.

    The largest loads are ±10% flexible.
    """
    case = load_case(network)
    plain = build_system(case, validate({"network": network}, network), network, [])
    ids, units = plain.network.bus_ids, plain.generators
    capacity = np.bincount(units.bus, units.max_mw, len(ids))
    ranked = np.argsort(-capacity, kind="stable")
    sites = next(
        (
            ranked[skip:][:farms]
            for skip in range(np.count_nonzero(capacity) - farms + 1)
            if capacity[ranked[skip:][:farms]].sum() <= 0.2 * capacity.sum()
        ),
        ranked[np.count_nonzero(capacity) - farms :][:farms],
    )
    sites = [(int(ids[bus]), float(capacity[bus])) for bus in sites]
    flexible = ids[np.argsort(-plain.network.load_mw, kind="stable")[:loads]].tolist()
    return {
        "network": network,
        "generators": {"ramp": 0.1, "remove_at_buses": [bus for bus, _ in sites]},
        "wind": {"farms": [{"bus": bus, "capacity_mw": mw} for bus, mw in sites]},
        "flexible": [{"bus": bus, "down": 0.1, "up": 0.1} for bus in flexible],
        "balancing": [{"bus": bus, "up_mw": mw, "price": 150} for bus, mw in sites],
    }


def make_window(network, scenarios, farms, loads, *, seed=0, **keys):
    """Scenarios are RTS-GMLC's hourly moves from half output."""
    settings = validate(study_keys(network, farms, loads) | keys, network)
    system = build_system(load_case(network), settings, network, [])
    history = np.column_stack([np.roll(rts_wind()[n % 4], 5000 * (n // 4)) for n in range(farms)])
    rng = np.random.default_rng(seed)
    power = DressedPersistence(history, INTERVALS).draw(np.full(farms, 0.5), scenarios, rng)
    factor = 0.9 + 0.02 * np.sin(np.linspace(0, 3, INTERVALS))
    limits = np.full((INTERVALS, len(settings.flexible)), 0.1)
    conditions = Conditions(
        np.outer(factor, system.network.load_mw), limits, limits, np.ones((INTERVALS, farms))
    )
    return system, Problem.of(vars(conditions), power * system.farms.capacity_mw)


def read_folder(folder):
    file = read_study_file(folder)
    case = load_case(file.settings.network, file.folder)
    system = build_system(case, file.settings, file.source, [])
    return system, as_problem(system, read_window(file, system, None, None, []))


def grown(window, scenarios):
    """With so many scenarios of about the same spread, each made from two of its own."""
    wind_mw, mean_mw = window.wind_mw, window.wind_mw.mean(axis=0)
    pairs = wind_mw[np.random.default_rng(0).integers(len(wind_mw), size=(2, scenarios))]
    mixed_mw = (mean_mw + (pairs - mean_mw).sum(axis=0) / np.sqrt(2)).clip(
        0, wind_mw.max(axis=(0, 1))
    )
    return replace(
        window.with_series(wind_mw=mixed_mw), probability=np.full(scenarios, 1 / scenarios)
    )
