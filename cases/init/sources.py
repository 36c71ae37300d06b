"""The user's wind and load files, and the series that a first study takes from each."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from cases.common.errors import InputError, listing
from cases.init.column_choice import UnclearError, choose_columns
from cases.series.catalog import Catalog
from cases.series.keys import FileKeys
from cases.series.reader import Series
from cases.series.resample import Track
from cases.series.table import names_like, require_name
from cases.study.toml_file import validate_table


@dataclass(frozen=True)
class Source:
    """The user's wind or load file."""

    role: str  # "wind" or "demand"
    file: str | None
    reading: Mapping[str, Any]  # the keys that settle how it is read, such as `timezone`
    columns: Sequence[str] = ()  # if the user names them


def read_tracks(catalog: Catalog, source: Source, timezone: str | None) -> dict[str, Track]:
    if (name := source.file) is None:
        return {}
    keys = validate_table(FileKeys, {"file": name, "timezone": timezone, **source.reading}, "init")
    try:
        columns = catalog.by_name(keys)
    except InputError as error:
        hint = f" For this file alone, begin the flag with --{source.role}-."
        raise InputError(f"{error}{hint * ('--' in str(error))}") from error
    chosen = _named(source, list(columns)) or _chosen(source, columns, catalog.notes)
    return {column: catalog.track(keys, column, name) for column in chosen}


def _named(source: Source, columns: list[str]) -> list[str]:
    """A name with a `*` may stand for several."""
    found = []
    for wanted in source.columns:
        found += ("*" in wanted and names_like(wanted, columns)) or [
            require_name(wanted, columns, str(source.file))
        ]
    return list(dict.fromkeys(found))


def _chosen(source: Source, columns: dict[str, list[Series]], notes: list[str]) -> list[str]:
    role = "wind farms" if source.role == "wind" else "the load"
    flag = f"--{source.role}-column"
    try:
        chosen = choose_columns(columns, is_wind=source.role == "wind")
    except UnclearError as error:
        raise InputError(
            f"{source.file}: which columns are {role} is unclear, since {error}. The candidates "
            f"are {listing(map(repr, error.candidates), 30)}. Name each with {flag}; a * in a name "
            "stands for any text."
        ) from None
    if not chosen:
        raise InputError(
            f"{source.file} has no column with values above zero. Choose another file."
        )
    if len(columns) > 1:
        notes.append(
            f"{source.file}: taken as {role}: {listing(map(repr, chosen), 30)}. Check that; "
            f"{flag} chooses others."
        )
    return chosen
