"""Files to try Windshift on, written from the packages' data as an operator might export it."""

from pathlib import Path

import pandas as pd

from cases.common.errors import InputError
from cases.networks.library import load_case
from cases.networks.mfile import as_m_text
from cases.series.catalog import RTS_GMLC_FILES, packaged_folder

_DAYS, _STEPS_A_DAY = 56, 288
_FARMS = {"317_WIND_1": "North (MW)", "303_WIND_1": "South (MW)"}


def write_example_files(folder: Path) -> list[Path]:
    """The IEEE 24-bus system, and eight weeks of RTS-GMLC's wind and load at 15 minutes."""
    wind = _quarter_hours("rts-gmlc:wind")[list(_FARMS)].rename(columns=_FARMS)
    load = _quarter_hours("rts-gmlc:load")["1"].rename("Load (MW)")
    texts = {folder / "grid.m": as_m_text(load_case("case24_ieee_rts"))}
    for name, series in (("wind.csv", wind), ("load.csv", load)):
        texts[folder / name] = series.round(1).to_csv(
            sep=";", decimal=",", date_format="%d/%m/%Y %H:%M", lineterminator="\n"
        )
    for path in texts:
        if path.exists():
            raise InputError(f"{path} exists, and nothing is overwritten. Name another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    for path, text in texts.items():
        path.write_text(text, encoding="utf-8")
    return list(texts)


def _quarter_hours(name: str) -> pd.DataFrame:
    table = pd.read_csv(packaged_folder() / "timeseries_data_files" / RTS_GMLC_FILES[name])
    table.index = pd.date_range("2020-01-01", periods=len(table), freq="5min", name="Time")
    return table.loc["2020-06-01":].head(_DAYS * _STEPS_A_DAY).resample("15min").mean()
