"""Find the folder, and read its tables and its pointers to series."""

import os
import posixpath
import re
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from cases.common import limits
from cases.common.arrays import Bools, Floats
from cases.common.errors import InputError, excerpt, listing, suggest
from cases.common.files import read_bytes
from cases.networks.unit_data import Pointer
from cases.series.catalog import PACKAGED_PREFIX, Catalog, packaged_folder
from cases.series.keys import FileKeys
from cases.series.records import Records, parse_records
from cases.series.table import plain

PACKAGED = "rts-gmlc"
_INNER_FOLDERS = (".", "SourceData", "RTS_Data/SourceData")
_CLOCKS = {"dayahead": "day_ahead", "realtime": "real_time"}


@dataclass(frozen=True)
class Folder:
    source: str  # as messages name it
    path: Path
    name: str | None  # as the study names it; None for the packaged one
    beside: Path = Path()  # the study's folder, from which its series are named

    def has(self, file: str) -> bool:
        return (self.path / file).is_file()

    def table(self, file: str, *keys: str) -> Records:
        data = read_bytes(self.path / file, limits.NETWORK_FILE_BYTES)
        return parse_records(data, f"{self.source}/{file}", keys)

    @cached_property
    def buses(self) -> Records:
        return self.table("bus.csv", "Bus ID")

    @cached_property
    def units(self) -> Records:
        return self.table("gen.csv", "GEN UID")

    @cached_property
    def areas(self) -> dict[str, int]:
        """Areas that have names are numbered from 1, in the order of bus.csv."""
        names = list(dict.fromkeys(map(identifier, self.buses.texts("Area"))))
        are_numbers = all(name.isdecimal() for name in names)
        return {name: int(name) if are_numbers else at for at, name in enumerate(names, 1)}

    @cached_property
    def is_numbered(self) -> bool:
        return all(identifier(bus).isdecimal() for bus in self.buses.texts("Bus ID"))

    def bus_numbers(self, table: Records, heading: str) -> Floats:
        """Buses that have names are numbered from 1, in the order of bus.csv."""
        if self.is_numbered:
            return table.numbers(heading)
        number_of = {name: at for at, name in enumerate(self.buses.texts("Bus ID"), 1)}
        names = table.texts(heading)
        for row, name in enumerate(names):
            if name not in number_of:
                raise InputError(
                    f"{table.place(row)}: its {heading}, {excerpt(name)}, is not in bus.csv. "
                    f"{suggest(name, number_of)}"
                )
        return np.array([number_of[name] for name in names], dtype=float)

    @cached_property
    def is_storage(self) -> Bools:
        """(unit,). Prescient goes by the fuel, and RTS-GMLC by the type."""
        labels = zip(self.units.texts("Fuel", ""), self.units.texts("Unit Type"), strict=True)
        return np.array(["storage" in map(str.lower, pair) for pair in labels], dtype=bool)

    @cached_property
    def max_mw(self) -> Floats:
        """(unit,). Where 'PMax MW' is blank, the peak of the unit's series."""
        max_mw, catalog = self.units.numbers("PMax MW", np.nan), Catalog(self.beside, [])
        pointers, names = self.pointers_of("Generator", "PMax MW"), self.units.texts("GEN UID")
        if not self.has("storage.csv"):  # then storage is left out
            max_mw = np.where(self.is_storage, np.nan_to_num(max_mw), max_mw)
        for row in np.flatnonzero(np.isnan(max_mw)).tolist():
            if not (pointer := pointers.get(names[row])):
                raise InputError(
                    f"{self.units.place(row)} has no 'PMax MW', and no series for it in "
                    "timeseries_pointers.csv. Give it either."
                )
            files = filter(None, (pointer.real_time, pointer.day_ahead))
            keys = (FileKeys(file=[file], timezone="UTC") for file in files)
            place = self.units.place(row)
            max_mw[row] = max(catalog.track(k, pointer.column, place).values.max() for k in keys)
        return max_mw

    @cached_property
    def pointers(self) -> dict[tuple[str, str, str], Pointer]:
        """By category, object and parameter; the first and last as `plain` writes them."""
        table = self.table("timeseries_pointers.csv", "Object")
        headings = ("Simulation", "Category", "Object", "Parameter", "Data File")
        found: dict[tuple[str, str, str], Pointer] = {}
        for row, cells in enumerate(zip(*map(table.texts, headings), strict=True)):
            simulation, category, thing, parameter, file = cells
            clock = _CLOCKS.get(plain(simulation))
            if clock is None or not file:
                raise InputError(
                    f"{table.place(row)} points from {excerpt(simulation)} to {excerpt(file)}. "
                    "Write DAY_AHEAD or REAL_TIME, and a Data File."
                )
            key = (
                plain(category),
                identifier(thing) if plain(category) == "area" else thing,
                plain(parameter),
            )
            pointer, name = found.get(key, Pointer(thing)), self._series_name(file)
            if getattr(pointer, clock) not in (None, name):
                raise InputError(f"{table.place(row)} gives this series a second file. Keep one.")
            found[key] = replace(pointer, **{clock: name})
        return found

    def pointers_of(self, category: str, parameter: str) -> dict[str, Pointer]:
        wanted = plain(category), plain(parameter)
        return {key[1]: pointer for key, pointer in self.pointers.items() if key[::2] == wanted}

    def _series_name(self, file: str) -> str:
        file = file.replace("\\", "/")
        if self.name is None:
            return PACKAGED_PREFIX + file.removeprefix("../timeseries_data_files/")
        return posixpath.join(self.name, self._as_spelled(file))

    def _as_spelled(self, file: str) -> str:
        """Pointers written on Windows may differ in case from the files, as HYDRO from Hydro."""
        found = Path()
        for part in Path(file).parts:
            here = self.path / found
            if here.is_dir() and not (here / part).exists():
                alike = [name for name in os.listdir(here) if name.lower() == part.lower()]
                found /= alike[0] if len(alike) == 1 else part
            else:
                found /= part
        return found.as_posix()


def identifier(text: str) -> str:
    """pandas and spreadsheets write 1 as 1.0."""
    return re.sub(r"^(\d+)\.0*$", r"\1", text)


def find_folder(network: str, beside: Path) -> Folder | None:
    """None if `network` names something else, such as a MATPOWER case."""
    path = beside / Path(network).expanduser()
    for inner in _INNER_FOLDERS:
        if os.path.isfile(path / inner / "gen.csv"):
            return Folder(
                str(path / inner), path / inner, (Path(network) / inner).as_posix(), beside
            )
    if network == PACKAGED:
        return Folder(PACKAGED, packaged_folder() / "SourceData", None)
    return None


def refuse_other_folder(path: Path) -> None:
    if path.is_dir():
        places = listing(path / inner for inner in _INNER_FOLDERS)
        raise InputError(
            f"{path} is a folder, and there is no gen.csv in {places}. Name a network's file, or "
            "a folder in RTS-GMLC's or PyPSA's format."
        )
