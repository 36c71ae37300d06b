"""The scenarios of the paper's experiments: (scenario, interval, farm), per unit of capacity."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cases.common.arrays import Floats
from cases.common.clock import iso
from cases.common.errors import InputError
from cases.series.formats import read_table
from cases.series.keys import FileKeys
from cases.study.loading import load_study
from cases.study.scenario_tables import Columns
from simulator.forecasting.forecaster import Forecaster

SCENARIOS, INTERVALS = 100, 20
_ZONES = (1, 5, 12, 13)


@dataclass(frozen=True)
class Winds:
    power: Floats
    origin: str


def our_winds() -> Winds:
    """From the hour of the built-in week before which the four farms stand nearest half output."""
    keys = {
        "lookahead_minutes": 5 * INTERVALS - 60,
        "wind.scenarios": SCENARIOS,
        "wind.sampling": "random",
    }
    study = load_study("ieee-300", keys)
    last_seen = study.wind.recorded[11::12][: study.settings.hours - 1]
    hour = 1 + int(np.abs(last_seen - 0.5).sum(axis=1).argmin())
    forecaster = Forecaster(study)
    forecaster.learn(hour)
    origin = (
        f"our own five-minute scenarios of RTS-GMLC's farms from {iso(study.hour_start(hour))}, "
        "the hour of the built-in week in which they stand nearest half output"
    )
    return Winds(forecaster.draw(hour)[0], origin)


def authors_winds(folder: Path) -> Winds:
    """A file per zone, with a row per step and a column per scenario."""
    zones = []
    for zone in _ZONES:
        columns = Columns.read(read_table(folder / f"scen_zone{zone}.out", FileKeys()), FileKeys())
        names = [name for name in columns.table.columns if name != "column 1"][:SCENARIOS]
        if len(names) < SCENARIOS or len(columns.table.lines) < INTERVALS:
            raise InputError(
                f"{columns.table.source} needs {INTERVALS} rows of steps and {SCENARIOS} columns "
                "of scenarios, per unit. Check --scenarios-dir."
            )
        zones.append([columns.numbers(name, 0.0, 1.0)[:INTERVALS] for name in names])
    origin = "the authors' Danish scenarios, zones 1, 5, 12 and 13 for the farms in order"
    return Winds(np.array(zones).transpose(1, 2, 0), origin)
