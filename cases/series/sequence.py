"""One series through files in sequence, whose headings or units may change on the way."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from cases.common.errors import excerpt, listing
from cases.series.reader import Series, SeriesFile
from cases.series.table import plain
from cases.series.units import mw_per, without_units

_OTHER_QUANTITY = re.compile(r"forecast|prognos|previs|speed|capacity|shore|^[\W_]*\d")
_MOST_COMPARED = 200


def families(files: Sequence[SeriesFile], notes: list[str]) -> dict[str, str]:
    """For each name, the first name of the series that it continues; most are their own."""
    first: dict[str, str] = {}
    ordered = sorted(files, key=_begin)
    last = {name: file for file in ordered for name in file.series}
    waiting: dict[str, SeriesFile] = {}  # names that have ended, with their last files
    for file in ordered:
        if new := [name for name in file.series if name not in first]:
            before = {id(f): f for f in waiting.values()}
            earlier = {key for key, f in before.items() if follows(f, file)}
            gone = {name: f for name, f in waiting.items() if id(f) in earlier}
            renamed = _renamed(dict(gone), new, file, notes)
            first |= {name: first[renamed[name]] if name in renamed else name for name in new}
            waiting = {name: f for name, f in waiting.items() if name not in renamed.values()}
        waiting |= {name: file for name in file.series if last[name] is file}
    return first


def follows(before: SeriesFile, file: SeriesFile) -> bool:
    """Files in sequence may share some rows, but under half of the earlier one's period."""
    end = max(int(series.times[-1]) for series in before.series.values())
    return 2 * _begin(file) > _begin(before) + end


def in_sequence(files: Sequence[SeriesFile]) -> bool:
    return all(itertools.starmap(follows, itertools.pairwise(sorted(files, key=_begin))))


def in_one_unit(parts: Sequence[Series], unit: str, notes: list[str]) -> list[Series]:
    """In `unit`, or if that is empty in one that a part states."""
    units = {part.unit for part in parts}
    if len(units) == 1:
        return list(parts)
    unit = unit or min(units - {""})
    converted = []
    for part in parts:
        factor = mw_per(part.unit or unit, part.step) / mw_per(unit, part.step)
        converted.append(replace(part, values=part.values * factor, unit=unit))
    for own in sorted(units - {unit}):
        part = next(part for part in parts if part.unit == own)
        change = f"is in {own}, and is converted to" if own else "has no unit, and is taken as"
        notes.append(f"{part.source}: {excerpt(part.heading)} {change} {unit}, to join the others.")
    return converted


def _renamed(
    gone: dict[str, SeriesFile], names: list[str], file: SeriesFile, notes: list[str]
) -> dict[str, str]:
    """Those of a file's new names that continue a name that has ended. Others are reported."""
    renamed: dict[str, str] = {}
    new = list(names)
    for is_alike in (_is_same_but_for_unit, _is_reworded):
        # A site's name is never reworded: `North` and `North West` are two.
        headings = [n for n in new if is_alike is not _is_reworded or file.series[n].heading == n]
        pairs = itertools.product(list(gone)[-_MOST_COMPARED:], headings[:_MOST_COMPARED])
        alike = [pair for pair in pairs if is_alike(*pair)]
        counts = Counter(itertools.chain(*alike))
        for old, name in (pair for pair in alike if counts[pair[0]] == counts[pair[1]] == 1):
            renamed[name], source = old, gone.pop(old).source
            new.remove(name)
            if is_alike is _is_reworded:
                notes.append(
                    f"{file.source}: {excerpt(name, 200)} is taken to continue {excerpt(old, 200)} "
                    f"of {source}. If it does not, rename it."
                )
    if gone and new:
        notes.append(
            f"The headings change: {listing(map(excerpt, new), 3)} begin(s) with {file.source}, "
            f"and {listing(map(excerpt, gone), 3)} end(s) before it. To join two, give them one "
            "heading, or a `column` with a * that fits both."
        )
    return renamed


def _is_same_but_for_unit(one: str, other: str) -> bool:
    return plain(without_units(one)) == plain(without_units(other))


def _is_reworded(one: str, other: str) -> bool:
    """One heading is the other with more words after it, none of which changes its meaning."""
    short, long = sorted((without_units(name).lower() for name in (one, other)), key=len)
    rest = long.removeprefix(short)
    return rest != long and rest[:1] in " (_,;" and not _OTHER_QUANTITY.search(rest)


def _begin(file: SeriesFile) -> int:
    return min(int(series.times[0]) for series in file.series.values())
