"""Labels that count a day's hours or periods, with any word around the number."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cases.common.arrays import Ints
from cases.series.table import Table

# The hour that a clock change repeats has a marked label, or the same one again.
AGAIN = r"(?: ?(?:\(?DST\)?|[x*ab]|\(\d+\)))?"
_LABEL = re.compile(rf"(?i)(\D{{0,30}}?)[ _]?(\d{{1,3}})(?:\.[01])?{AGAIN}([^\d]{{0,12}})")
_COUNTS = {"hour": (24, 25), "period": (48, 50, 96, 100, 288)}


def counting(labels: list[str]) -> tuple[str, dict[str, str]]:
    """`hour` or `period` and each label's number, if most of them count through a day."""
    found = [match for label in labels if (match := _LABEL.fullmatch(label))]
    if not found:
        return "", {}
    words = Counter((m[1].lower(), m[3].lower()) for m in found).most_common(1)[0][0]
    numbers = {m[0]: m[2] for m in found if (m[1].lower(), m[3].lower()) == words}
    distinct = sorted(set(map(int, numbers.values())))
    is_counting = distinct[0] <= 1 and distinct[-1] - distinct[0] + 1 == len(distinct)
    part = next((part for part, counts in _COUNTS.items() if len(distinct) in counts), "")
    return (part, numbers) if part and is_counting else ("", {})


def counting_column(table: Table, names: list[str], days: Ints) -> tuple[str, str, Table] | None:
    """The first that counts through each day: its part and name, and the table with numbers."""
    rows_a_day = np.unique(days, return_counts=True)[1].max()
    for name in names:
        if not 24 <= pc.count_distinct(table.columns[name]).as_py() <= min(rows_a_day + 1, 290):
            continue
        encoded = table.columns[name].cast(pa.large_string()).fill_null("").dictionary_encode()
        labels = encoded.dictionary.to_pylist()
        part, numbers = counting(labels)
        if len(numbers) < len(labels):
            continue
        values = np.array([float(numbers[label]) for label in labels])[encoded.indices.to_numpy()]
        # Such a count stands as often in a day as any other; a measured value does not.
        often = np.unique(values, return_counts=True)[1]
        if (
            np.mean(often >= 0.75 * np.median(often)) > 0.9
            and often.max() <= 1.25 * np.median(often) + 1
        ):
            return part, name, replace(table, columns=table.columns | {name: pa.array(values)})
    return None
