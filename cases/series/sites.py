"""The sites of a long table, which has a row for each site and time."""

import numpy as np
import pandas as pd

from cases.common.arrays import Ints, distinct
from cases.series.numbers import Numbers
from cases.series.table import Table, is_text, plain

_SITE_WORDS = (
    "site", "farm", "plant", "station", "unit", "name", "id", "bus", "area", "zone", "region",
    "node", "park", "location", "variable", "series",
)  # fmt: skip
_MOST_SITES = 100_000


def find_site_columns(table: Table, shown: Ints, numbers: dict[str, Numbers]) -> list[str]:
    """In a long table each time comes several times, and these columns tell its rows apart."""

    def combinations(names: list[str]) -> int:
        return len(distinct(shown + (number_sites(table, names)[0] << 35)))

    def is_named_so(name: str) -> bool:
        return plain(name).endswith(_SITE_WORDS) or plain(name).startswith(_SITE_WORDS)

    if len(distinct(shown)) > 0.9 * len(shown):
        return []
    candidates = [
        name
        for name, column in numbers.items()
        if not column.is_numeric or (is_named_so(name) and np.all(column.values % 1 == 0))
    ]
    chosen: list[str] = []
    for name in sorted(candidates[:20], key=lambda name: not is_named_so(name)):
        is_label = len(table.columns[name].unique()) <= min(len(shown) / 2, _MOST_SITES)
        if is_label and combinations([*chosen, name]) > 1.1 * combinations(chosen):
            chosen.append(name)
    return chosen


def number_sites(table: Table, names: list[str]) -> tuple[Ints, list[str]]:
    """Each row's site, and the sites' names, as first spelled."""
    site, labels = np.zeros(len(table.lines), dtype=np.int64), [""]
    for name in names:
        column = table.columns[name]
        encoded = column.dictionary_encode(null_encoding="encode")
        cells = encoded.dictionary.to_pylist()
        texts = [" ".join(c.split()) if is_text(column) else f"{c or 0:.0f}" for c in cells]
        spellings: dict[str, int] = {}
        first = [spellings.setdefault(text.casefold(), at) for at, text in enumerate(texts)]
        site, pairs = pd.factorize(site * len(texts) + np.array(first)[encoded.indices.to_numpy()])
        labels = [f"{labels[p // len(texts)]} {texts[p % len(texts)]}".strip() for p in pairs]
    return site, labels
