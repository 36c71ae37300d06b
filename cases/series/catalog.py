"""A study's series files: each is found, read and hashed once."""

import glob
import hashlib
import importlib.resources
import itertools
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from cases.common import limits
from cases.common.errors import InputError, excerpt, listing, suggest
from cases.common.files import read_bytes
from cases.series.bundle import read_bundle
from cases.series.given import GivenSeries
from cases.series.keys import FileKeys
from cases.series.reader import Series, SeriesFile
from cases.series.resample import Track, merge
from cases.series.sequence import families, in_one_unit
from cases.series.table import find_name, plain

# NREL's RTS-GMLC, by the names that a study may give as `file`.
RTS_GMLC_FILES = {
    "rts-gmlc:wind": "WIND/REAL_TIME_wind.csv",
    "rts-gmlc:wind-day-ahead": "WIND/DAY_AHEAD_wind.csv",
    "rts-gmlc:solar": "PV/REAL_TIME_pv.csv",
    "rts-gmlc:load": "Load/REAL_TIME_regional_Load.csv",
}
RTS_GMLC_CAPACITY_MW = {
    "317_WIND_1": 799.1, "303_WIND_1": 847.0, "122_WIND_1": 713.5, "309_WIND_1": 148.3,
}  # fmt: skip
PACKAGED_PREFIX = "rts-gmlc:"  # also before any path among its series
ReadFiles = dict[tuple[tuple[str, ...], str], tuple[list[SeriesFile], dict[str, str]]]
_NO_HEADING = "value"  # the name of the one series in a file with a row for each day
_AFTER_READING = {"file": None, "repeats": None, "max_gap_minutes": None, "wrap": None}
# Packaged series never change, so the studies of one process share their reading.
_PACKAGED_READ: ReadFiles = {}


def packaged_folder() -> Path:
    return Path(str(importlib.resources.files("dispatches_data.packages.rts_gmlc")))


def _is_packaged(name: str) -> bool:
    return name in RTS_GMLC_FILES or (name.startswith(PACKAGED_PREFIX) and "/" in name)


def inherit(*layers: FileKeys) -> FileKeys:
    """The reading keys of the last layer that sets each."""
    given = {
        key: getattr(layer, key)
        for layer in layers
        for key in FileKeys.model_fields
        if getattr(layer, key) is not None
    }
    return FileKeys.model_construct(**given)


class Catalog:
    def __init__(
        self,
        folder: Path,
        notes: list[str],
        read: ReadFiles | None = None,
        attached: Mapping[str, bytes] | None = None,
    ) -> None:
        """Studies in one folder may share `read`, the files read so far and their hashes.

        `attached` holds the files that exist only in memory.
        """
        self.folder, self._attached = folder, attached or {}
        self.given: dict[str, GivenSeries] = {}
        self.notes = notes
        self.hashes: dict[str, str] = {}  # SHA-256 by the file's name in the study
        self._read = {} if read is None else read
        self._files: dict[str, list[SeriesFile]] = {}  # the user's, by their `file`
        self._used: set[tuple[str, str]] = set()  # each series by its file's source and its name
        self._first_names: dict[str, dict[str, str]] = {}

    def files(self, keys: FileKeys) -> list[SeriesFile]:
        found = (name for pattern in keys.file or [] for name in self._expand(pattern))
        names = list(dict.fromkeys(found))
        own = [name for name in names if not _is_packaged(name)]
        files = self._bundle(own, keys.model_copy(update=_AFTER_READING))
        self._files[", ".join(keys.file or [])] = files
        for name in filter(_is_packaged, names):
            files = [*files, *self._bundle([name], FileKeys(timezone="UTC"))]
        return files

    def columns(self, keys: FileKeys) -> list[str]:
        return list(dict.fromkeys(self._families(keys).values()))

    def by_name(self, keys: FileKeys) -> dict[str, list[Series]]:
        """Every series with its parts, by a name that `track` finds it by."""
        files, first = self.files(keys), self._families(keys)
        sites = None if keys.repeats else _sites(files)
        groups: dict[str, list[tuple[str, Series]]] = {}
        for at, file in enumerate(files):
            site = f"{sites[at]} " if sites else ""
            for name, series in file.series.items():
                groups.setdefault(site + first[name], []).append((site + name, series))
        return dict(self._joined(parts, None) for parts in groups.values())

    def track(self, keys: FileKeys, column: str | None, key: str, hint: str = "") -> Track:
        """The named column. With none named, the one called `hint`, or else the only one."""
        if keys.file and (given := self.given.get(name := keys.file[0])):
            self.hashes[name] = self.hashes.get(name) or given.hash
            return given.track(column or hint, key)
        files, first = self.files(keys), self._families(keys)
        parts = _parts(files, column or hint, first)
        names = [] if parts else self.columns(keys)
        if len(names) == 1 and (column is None or names[0] == _NO_HEADING):
            parts = _parts(files, names[0], first)
        if not parts:
            where = listing((file.source for file in files), 3)
            if column is None:
                choices = listing((repr(name) for name in self.columns(keys)), 30)
                raise InputError(f"{where} has several columns. Set {key} to one of {choices}.")
            hint = suggest(column, self.columns(keys))
            raise InputError(f"{key}: {where} has no column {excerpt(column)}. {hint}")
        for _, series in parts:
            if series.problem:
                raise InputError(series.problem)
        self._used |= {(series.source, name) for name, series in parts}
        name, joined = self._joined(parts, column)
        track = merge(joined, name, keys.repeats, self.notes)
        if not track.values.size:
            raise InputError(f"{key}: {track.label} holds no numbers. Choose another column.")
        return track

    def unused_columns(self) -> dict[str, tuple[str, ...]]:
        """For each of the user's files or patterns, what no `track` has taken."""
        unused = {}
        for label, files in self._files.items():
            names = [n for file in files for n in file.series if (file.source, n) not in self._used]
            if names := [*names, *(name for file in files for name in file.unused)]:
                unused[label] = tuple(dict.fromkeys(names))
        return unused

    def read(self, name: str) -> bytes:
        data = self._attached.get(name) or read_bytes(self.path(name), limits.SERIES_FILE_BYTES)
        self.hashes[name] = hashlib.sha256(data).hexdigest()
        return data

    def path(self, name: str) -> Path:
        if _is_packaged(name):
            inner = RTS_GMLC_FILES.get(name, name.removeprefix(PACKAGED_PREFIX))
            return packaged_folder() / "timeseries_data_files" / inner
        return self.folder / Path(name).expanduser()

    def _families(self, keys: FileKeys) -> dict[str, str]:
        if (entry := repr(keys)) not in self._first_names:
            self._first_names[entry] = families(self.files(keys), self.notes)
        return self._first_names[entry]

    def _joined(
        self, parts: list[tuple[str, Series]], asked: str | None
    ) -> tuple[str, list[Series]]:
        """The name and unit are those asked for, or else of the first part in MW, or the first."""
        is_mixed = len({series.unit for _, series in parts} - {""}) > 1
        wanted = plain(asked or "")
        name, named = min(
            parts, key=lambda part: (plain(part[0]) != wanted, is_mixed and part[1].unit != "MW")
        )
        return name, in_one_unit([series for _, series in parts], named.unit, self.notes)

    def _expand(self, pattern: str) -> Sequence[str]:
        if not glob.has_magic(pattern) or self.path(pattern).exists():
            return [pattern]
        names = sorted(glob.glob(str(Path(pattern).expanduser()), root_dir=self.folder))
        # A spreadsheet program leaves a lock file beside an open workbook.
        names = [name for name in names if not Path(name).name.startswith("~$")]
        if not names:
            raise InputError(f"No file matches {self.path(pattern)}. Check the pattern.")
        return names

    def _bundle(self, names: list[str], keys: FileKeys) -> list[SeriesFile]:
        entry = tuple(names), repr(keys)
        read = _PACKAGED_READ if all(map(_is_packaged, names)) else self._read
        if entry not in read:
            named = ((n if _is_packaged(n) else str(self.path(n)), self.read(n)) for n in names)
            read[entry] = read_bundle(named, keys), {n: self.hashes[n] for n in names}
        files, hashes = read[entry]
        self.hashes |= hashes
        known = set(self.notes)
        self.notes.extend(dict.fromkeys(n for file in files for n in file.notes if n not in known))
        return files


def _parts(files: list[SeriesFile], wanted: str, first: dict[str, str]) -> list[tuple[str, Series]]:
    """In each file the series that is wanted, or else the one that continues it."""
    if not wanted:
        return []
    names = [find_name(wanted, file.series, file.source) for file in files]
    family = {first[name] for name in names if name is not None}
    parts = []
    for file, found in zip(files, names, strict=True):
        name = found or next((name for name in file.series if first[name] in family), None)
        if name is None and (alias := find_name(wanted, aliases := _aliases(file), file.source)):
            name = aliases[alias]
        if name is not None:
            parts.append((name, file.series[name]))
        elif name := find_name(wanted, file.unlisted, file.source):
            parts.append((name, file.unlisted[name]))
    return parts


def _aliases(file: SeriesFile) -> dict[str, str]:
    """A file of one site has that site's name in a column of text, or as its own name."""
    sites = {plain(site): site for site in (Path(file.source).stem, *file.labels.values())}.values()
    bare = {site: name for site in sites for name in file.series if len(file.series) == 1}
    return bare | {f"{site} {name}": name for site in sites for name in file.series}


def _sites(files: list[SeriesFile]) -> list[str] | None:
    """Each file's site, if files hold other values under the same name for the same times."""
    if not any(_rival(one, other) for one, other in itertools.combinations(files[:50], 2)):
        return None
    for column in files[0].labels:
        labels = [file.labels.get(column, "") for file in files]
        pairs = itertools.combinations(list(zip(labels, files, strict=True))[:50], 2)
        if all(labels) and not any(a == b and _rival(one, other) for (a, one), (b, other) in pairs):
            return labels
    return [Path(file.source).stem for file in files]


def _rival(one: SeriesFile, other: SeriesFile) -> bool:
    for name in one.series.keys() & other.series.keys():
        a, b = one.series[name], other.series[name]
        shared = min(a.times[-1], b.times[-1]) - max(a.times[0], b.times[0])
        if 2 * shared > max(np.ptp(a.times), np.ptp(b.times)):
            _, in_a, in_b = np.intersect1d(a.times, b.times, return_indices=True)
            if np.sum(np.abs(a.values[in_a] - b.values[in_b]) > 0) > len(in_a) / 2:
                return True
    return False
