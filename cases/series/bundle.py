"""Files that are named together, read with what they tell of each other.

A file may hold many tables: the members of a zip file, or the sheets of a workbook.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial

from cases.common.errors import InputError
from cases.series.archives import Unpacker
from cases.series.formats import parse_tables
from cases.series.keys import FileKeys
from cases.series.layout import lay_out
from cases.series.reader import SeriesFile, read_series_file
from cases.series.sequence import in_sequence
from cases.series.stamps import ORDER_IN_DOUBT, DateOrderError, common_order
from cases.series.table import NoValuesError, Table, plain
from cases.series.workbooks import WORKBOOK_STARTS, several_sheets, split_sheets, well_filled

_HEAD = 20_000  # characters in which a header is looked for
_FEW_ROWS = 3


@dataclass
class _Part:
    """A plain file, a member or a sheet, and what came of reading it."""

    source: str
    head: str
    size: int  # rows with digits near its top
    tables: Callable[[], list[Table]] | None  # kept only while it may have to be read again
    workbook: str = ""
    sheet: str = ""
    files: list[SeriesFile] = field(default_factory=list)
    error: InputError | None = None
    dates: set[str] = field(default_factory=set)

    def read(self, keys: FileKeys) -> None:
        self.files, self.error = [], None
        try:
            for table in self.tables() if self.tables else []:
                try:
                    self.files.append(read_series_file(table, keys))
                finally:
                    self.dates |= table.dates
        except InputError as error:
            self.files, self.error = [], error
        if not self.doubts_order:
            self.tables = None

    @property
    def doubts_order(self) -> bool:
        notes = (note for file in self.files for note in file.notes)
        return isinstance(self.error, DateOrderError) or any(ORDER_IN_DOUBT in n for n in notes)


def read_bundle(named: Iterable[tuple[str, bytes]], keys: FileKeys) -> list[SeriesFile]:
    """`named` gives each file's name and content."""
    notes: list[str] = []
    groups: dict[str, list[_Part]] = {}
    for source, data in named:
        groups[source] = []
        for part in _parts(data, source, keys, notes):
            part.read(keys)
            groups[source].append(part)
    _settle_date_order([part for parts in groups.values() for part in parts], keys, notes)
    files = []
    for source, parts in groups.items():
        kept = _without_rival_sheets(_readable(source, parts, notes), notes)
        files += [file for part in kept for file in part.files]
    notes += _each_once(files)
    return [replace(file, notes=[] if at else notes) for at, file in enumerate(files)]


def _each_once(files: list[SeriesFile]) -> list[str]:
    """A year of daily files would otherwise say the same 365 times."""
    alike: dict[str, list[str]] = {}
    for file in files:
        for note in file.notes:
            gist = re.sub(r"\d+", "", note.replace(file.source, ""))
            alike.setdefault(gist, []).append(note)
    once = []
    for notes in alike.values():
        once += notes if len(notes) < 3 else [f"{notes[0]} ({len(notes) - 1} more like it.)"]
    return once


def _parts(data: bytes, source: str, keys: FileKeys, notes: list[str]) -> Iterator[_Part]:
    for name, member in Unpacker(source, notes).members(data, source):
        if not member.startswith(WORKBOOK_STARTS):
            head = member[:_HEAD].decode(errors="ignore")
            size = sum(bool(re.search(r"\d", line)) for line in head.splitlines())
            yield _Part(name, head, size, partial(parse_tables, member, name, keys))
            continue
        sheets = split_sheets(member, keys.sheet, name)
        sizes = {sheet: cells.rows_with_digits for sheet, cells in sheets.items()}
        is_alone = sum(size > 1 for size in sizes.values()) < 2
        for sheet, cells in sheets.items():
            own = name if is_alone else f"{name}, sheet '{sheet}'"
            head = " ".join(cells.rows[:100].flatten()[:_HEAD].to_pylist())
            yield _Part(own, head, sizes[sheet], partial(lay_out, cells, own), name, sheet)


def _settle_date_order(parts: list[_Part], keys: FileKeys, notes: list[str]) -> None:
    """A file whose dates leave it open follows the files that spell theirs in the same way."""
    by_spelling: dict[str, list[_Part]] = {}
    for part in (p for p in parts if p.dates and (p.doubts_order or not p.error)):
        spelling = re.sub(r"\d+", lambda digits: "0" * (1 + (len(digits[0]) > 2)), max(part.dates))
        by_spelling.setdefault(spelling, []).append(part)
    for alike in by_spelling.values():
        doubtful = [part for part in alike if part.doubts_order]
        if not doubtful or len(alike) < 2:
            continue
        if found := common_order(sorted(set().union(*(part.dates for part in alike)))):
            for part in doubtful:
                part.read(keys.model_copy(update={"date_order": found[0]}))
            if not found[1]:
                notes.append(
                    f"{alike[0].source} and {len(alike) - 1} more: {ORDER_IN_DOUBT} They are read "
                    f"as {found[0]}, which fits best. To overrule, set date_order or --date-order."
                )


def _readable(source: str, parts: list[_Part], notes: list[str]) -> list[_Part]:
    """A part that fails is an error if it is headed like one that was read. Others are notes."""
    read = [part for part in parts if not part.error]
    if not read:
        largest = max(parts, key=lambda part: part.size, default=None)
        raise (largest and largest.error) or InputError(f"{source} holds no table. Choose another.")
    headings = {plain(name) for part in read for name in part.files[0].time_columns}
    for part in parts:
        if part.error is None:
            continue
        is_empty = part.size < 2 or isinstance(part.error, NoValuesError)
        is_alike = part.dates or any(heading in plain(part.head) for heading in headings)
        is_larger = part.size > 4 * max(other.size for other in read)
        if not is_empty and (is_larger or (is_alike and _is_mostly_numbers(part))):
            raise part.error
        if part.size > _FEW_ROWS or not part.sheet:
            notes.append(f"{part.source} is left out, as it reads as no series: {part.error}")
    return read


def _is_mostly_numbers(part: _Part) -> bool:
    """A page of notes may name the time column too, but holds few numbers."""
    numbers = len(re.findall(r"\d+", part.head))
    return numbers > len(re.findall(r"[^\W\d]+", part.head)) / 2 or numbers > 400


def _without_rival_sheets(parts: list[_Part], notes: list[str]) -> list[_Part]:
    """A workbook's sheets are read together only if each continues the others in time."""
    kept = [part for part in parts if not part.sheet]
    for workbook in dict.fromkeys(part.workbook for part in parts if part.sheet):
        sheets = {part.sheet: part for part in parts if part.workbook == workbook}
        names = well_filled({name: part.size for name, part in sheets.items()})
        files = [sheets[name].files[0] for name in names]
        if not in_sequence(files):
            raise several_sheets(workbook, names)
        for name, part in sheets.items():
            own = part.files[0]
            is_continued = any(own.series.keys() & file.series.keys() for file in files)
            if name in names or (is_continued and in_sequence([*files, own])):
                kept.append(part)
            else:
                notes.append(f'{part.source} is left out. To read it, set sheet = "{name}".')
    return kept
