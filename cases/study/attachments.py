"""Frames and network objects in a study's keys, turned into files that exist only in memory.

They are then read, hashed and stored as a user's own files are.
"""

import os
import re
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from cases.common.errors import InputError
from cases.networks.extras import reading_with

FOLDER = "inputs"  # where a run keeps them
_TIME_COLUMN = "time"


def detach(value: Any, files: dict[str, bytes], source: str, place: str = "") -> Any:
    """A copy in plain values, with each object's file name in its place. `files` gains them."""
    if kind := _network_kind(value):
        return _named(files, f"network.{kind}", _network_bytes(value, source))
    if isinstance(value, pd.DataFrame | pd.Series):
        if not any(key.endswith("file") for key in place.split(".")[-2:]):
            return {
                "file": detach(value, files, source, f"{place}.file")
            }  # a key that may be a series
        return _named(files, f"{place}.csv", _csv(value, f"{source}: {place}"))
    if isinstance(value, Mapping):
        return {
            str(k): detach(v, files, source, f"{place}.{k}".lstrip(".")) for k, v in value.items()
        }
    if isinstance(value, list | tuple | np.ndarray | range):
        return [detach(v, files, source, f"{place}.{at}") for at, v in enumerate(value, 1)]
    if isinstance(value, os.PathLike):
        return Path(value).as_posix()
    if isinstance(value, date):
        return value.isoformat()
    return value.item() if isinstance(value, np.generic) else value


def _named(files: dict[str, bytes], name: str, data: bytes) -> str:
    """One frame that stands in several places is one file."""
    safe = re.sub(r"[^\w.]", "_", name)
    name = next((known for known, same in files.items() if same == data), f"{FOLDER}/{safe}")
    files[name] = data
    return name


def _network_kind(value: object) -> str:
    packages = {kind.__module__.partition(".")[0] for kind in type(value).__mro__}
    return "nc" if "pypsa" in packages else "json" if "pandapower" in packages else ""


def _network_bytes(network: Any, source: str) -> bytes:
    if _network_kind(network) == "json":
        with reading_with("pandapower", f"{source}: the network", "Check it.") as pandapower:
            return str(pandapower.to_json(network)).encode()
    with (
        reading_with("pypsa", f"{source}: the network", "Check it."),
        TemporaryDirectory() as folder,
    ):
        network.export_to_netcdf(str(Path(folder, "network.nc")))
        return Path(folder, "network.nc").read_bytes()


def _csv(data: pd.DataFrame | pd.Series, where: str) -> bytes:
    frame = data.to_frame(data.name or "value") if isinstance(data, pd.Series) else data
    if isinstance(frame.columns, pd.MultiIndex):
        frame = frame.set_axis([" ".join(map(str, name)) for name in frame.columns], axis=1)
    if isinstance(frame.index, pd.PeriodIndex):
        frame = frame.to_timestamp()
    if isinstance(frame.index, pd.DatetimeIndex):
        stamps = pd.Index([stamp.isoformat() for stamp in frame.index], name=_TIME_COLUMN)
        frame = frame.set_axis(stamps)
    elif isinstance(data, pd.Series) and pd.api.types.is_numeric_dtype(frame.index):
        raise InputError(f"{where} has no times. Give it a DatetimeIndex.")
    has_index = any(frame.index.names) or not pd.api.types.is_numeric_dtype(frame.index)
    return frame.to_csv(index=has_index, lineterminator="\n").encode()
