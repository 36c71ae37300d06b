"""Tables of scenarios, and of other numbers by interval."""

import csv
import re
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path

import numpy as np
import pandas as pd

from cases.common import limits
from cases.common.arrays import Floats, Ints
from cases.common.errors import InputError, excerpt, listing
from cases.series.keys import FileKeys
from cases.series.numbers import find_decimal_mark, read_numbers
from cases.series.table import Table, find_name, is_text, plain, require_name
from cases.system import Farms

_WEIGHT = re.compile(r"p[is]?$|w$|prob|likel|weight|lambda|chance|freq|count|wahrsch|gewicht|poids")
_SUM_TOLERANCE = 1e-3  # probabilities may be rounded, as 0.3333 is


@dataclass(frozen=True)
class Columns:
    """A table whose every wanted cell must hold a number."""

    table: Table
    mark: str
    used: set[str] = field(default_factory=set)
    absent: set[str] = field(default_factory=set)  # optional columns that were looked for

    @classmethod
    def read(cls, table: Table, keys: FileKeys) -> "Columns":
        return cls(table, find_decimal_mark(table, table.columns, keys.decimal))

    def find(self, *spellings: str) -> str | None:
        names = (find_name(s, self.table.columns, self.table.source) for s in spellings)
        found = next(filter(None, names), None)
        (self.used if found else self.absent).add(found or spellings[0])
        return found

    def name_unused(self, notes: list[str]) -> None:
        """One that is nearly an optional column's name is refused."""
        unused = [name for name in self.table.columns if name not in self.used]
        for name in unused:
            if meant := get_close_matches(name.lower(), self.absent, 1, 0.85):
                raise InputError(
                    f"{self.table.source}: column {excerpt(name)} is not used, and looks like "
                    f"'{meant[0]}'. Rename it so, or delete it."
                )
        notes += self.table.notes
        if unused:
            notes.append(f"{self.table.source}: not used: {listing(map(excerpt, unused), 30)}.")

    def numbers(self, wanted: str, least: float = -np.inf, most: float = np.inf) -> Floats:
        name = require_name(wanted, self.table.columns, self.table.source)
        self.used.add(name)
        values = read_numbers(self.table, name, self.mark).values
        if (is_bad := ~((values >= least) & (values <= most))).any():
            row = int(is_bad.argmax())
            span = f" from {least:g} to {most:g}" if np.isfinite(most) else f" of {least:g} or more"
            raise InputError(
                f"{self.table.place(row)}: column {excerpt(name)} holds "
                f"{excerpt(self.table.columns[name][row].as_py())}. "
                f"Write a number{span if np.isfinite(least) else ''}."
            )
        return values


def read_scenarios(columns: Columns, farms: Farms) -> tuple[Floats, Floats]:
    """Wind in MW (scenario, interval, farm), and the scenarios' probabilities."""
    table = columns.table
    columns.used.add(label := require_name("scenario", table.columns, table.source))
    labels = table.columns[label]
    scenario, names = pd.factorize(
        np.array(labels.to_pylist(), dtype=object), use_na_sentinel=False
    )
    names = list(names) if is_text(labels) else [f"{name or 0:g}" for name in names]
    interval = read_intervals(columns)
    intervals = int(interval.max()) + 1
    limits.check_window_size(table.source, len(names), intervals, 1)
    cell = scenario * intervals + interval
    counts = np.bincount(cell, minlength=len(names) * intervals)
    wind_mw = np.zeros((len(counts), len(farms.names)))
    for farm, (name, capacity) in enumerate(zip(farms.names, farms.capacity_mw, strict=True)):
        values = columns.numbers(name, 0.0, capacity * 1.001 + 0.01)  # room for rounding
        wind_mw[cell, farm] = values
        counts[cell[wind_mw[cell, farm] != values]] = -1
    if (wrong := np.flatnonzero(counts <= 0)).size:
        at, step = divmod(int(wrong[0]), intervals)
        raise InputError(
            f"{table.source}: scenario {excerpt(names[at])} has "
            f"{'differing rows' if counts[wrong[0]] else 'no row'} for interval {step + 1}. "
            "Give each scenario one row for each interval."
        )
    return wind_mw.reshape(len(names), intervals, -1), _probabilities(columns, scenario, len(names))


def write_scenarios(path: Path, farms: Farms, wind_mw: Floats, probability: Floats) -> None:
    with path.open("w", newline="", encoding="utf-8") as stream:
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerow(["scenario", "interval", "probability", *map(as_cell, farms.names)])
        for scenario, weight in enumerate(probability.tolist()):
            for interval, row in enumerate(wind_mw[scenario].tolist()):
                writer.writerow([scenario + 1, interval + 1, weight, *row])


def as_cell(text: str) -> str:
    """Text that a spreadsheet will not run as a formula."""
    return f"'{text}" if text.lstrip()[:1] in tuple("=+-@") or text[:1] in ("\t", "\r") else text


def read_intervals(columns: Columns) -> Ints:
    """Counted from 0, whether the file counts from 0 or from 1."""
    values = columns.numbers("interval", 0, limits.SCENARIO_INTERVALS)
    if (is_fraction := values % 1 != 0).any():
        raise InputError(
            f"{columns.table.place(int(is_fraction.argmax()))}: number the intervals 1, 2, 3, ..."
        )
    return (values - min(values.min(), 1)).astype(np.int64)


def _probabilities(columns: Columns, scenario: Ints, count: int) -> Floats:
    table = columns.table
    name = columns.find("probability", "probabilities", "prob", "weight")
    first_rows = np.unique(scenario, return_index=True)[1]
    if name is None:
        _refuse_other_weights(columns, first_rows)
        return np.full(count, 1 / count)
    values = columns.numbers(name, 0.0, 1.0)
    probability = values[first_rows]
    if (differs := probability[scenario] != values).any():
        raise InputError(
            f"{table.place(int(differs.argmax()))}: the probability differs from that in the "
            "scenario's first row. Give a scenario the same one in every row."
        )
    if abs(probability.sum() - 1) > _SUM_TOLERANCE:
        raise InputError(
            f"{table.source}: the probabilities of the {count} scenarios add up to "
            f"{probability.sum():.6g}. Make them add up to 1, or delete the column for equal ones."
        )
    return probability / probability.sum()


def _refuse_other_weights(columns: Columns, first_rows: Ints) -> None:
    """Equal probabilities are not assumed beside a column that may give others."""
    table = columns.table
    for name in (name for name in table.columns if name not in columns.used):
        weights = read_numbers(table, name, columns.mark).values[first_rows]
        is_whole = np.isclose(weights.sum(), (1, 100), rtol=0.02).any()
        if np.all(weights >= 0) and np.ptp(weights) and (is_whole or _WEIGHT.match(plain(name))):
            raise InputError(
                f"{table.source}: column {excerpt(name)} is not used, and may hold the scenarios' "
                "probabilities. If so, name it `probability` and make it add up to 1; if not, "
                "delete it."
            )
