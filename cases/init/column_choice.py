"""Which columns of a file a first study takes as wind farms, or as the load."""

import itertools
import re
import unicodedata
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from cases.common.arrays import Floats
from cases.common.clock import DAY, HOUR
from cases.series.reader import Series
from cases.series.table import spaced

_WIND = re.compile("wind|eolien|eolic|vind|wiatr")
_LOAD = re.compile(r"load|demand|consom|consum|verbrauch|last\b|carga|forbrug")
_OTHER_SOURCE = re.compile(
    r"\b(solar|solaire|pv|coal|gas|oil|hydr[oa]\w*|nucle\w+|\w*thermal|biomass\w*)\b"
)
_NOT_POWER = re.compile(
    r"speed|direction|capacity|(load|power) ?factor|temperatur|price|reactive|\bkvar|\bmvar"
    r"|\b(m s|mcr|pct|percent|ptid|id|zoneid|runno|pos|group|count|flag|status|version|[uv] 10+)\b"
)
_BOUND = re.compile(
    r"confidence|quantile|percentile|deviation"
    r"|\b(min(imum)?|max(imum)?|std?(dev)?|lower|upper|low|high|poe|[pq] (05?|[159]\d))\b"
)
_NOT_METERED = re.compile(
    r"forecast|basepoint|prognos|previs|day ?ahead|week ?ahead|theoretic|potential|possible|curve"
    r"|expected|predict|likely|schedul|curtail|residual|\b(mtlf|st[wp]pf|wgrpp|hsl|fcst|net load)\b"
)
_METERED = re.compile(r"measured|actual|metered|\breal ?time")
_TOTAL = re.compile(r"\b(total|sum|system|overall|gesamt|summe)\b")
_MOST_FARMS = 24
_MOST_SUMMED = 200
_SAMPLE_ROWS = 2000
_LEAST_DAYS = 4
_LEAST_CORRELATION = 0.2


class UnclearError(Exception):
    """The candidates may be several measures of one thing, or parts beside their total."""

    def __init__(self, candidates: list[str], reason: str) -> None:
        super().__init__(reason)
        self.candidates = candidates


def choose_columns(columns: Mapping[str, list[Series]], *, is_wind: bool) -> list[str]:
    """Each rule narrows the choice, unless it would leave nothing."""
    values = {name: np.concatenate([p.values for p in parts]) for name, parts in columns.items()}
    words = {name: _words(name) for name in columns}
    wanted, other = (_WIND, _LOAD) if is_wind else (_LOAD, _WIND)
    chosen = [name for name in columns if np.any(values[name] > 0)]

    def prefer(is_good: Callable[[str], object]) -> None:
        chosen[:] = list(filter(is_good, chosen)) or chosen

    prefer(lambda name: _rises_and_falls(values[name]))  # not an identifier, counter or capacity
    prefer(lambda name: not _NOT_POWER.search(words[name]))
    prefer(lambda name: not other.search(words[name]) or wanted.search(words[name]))
    prefer(lambda name: not _OTHER_SOURCE.search(words[name]) or wanted.search(words[name]))
    prefer(lambda name: not _BOUND.search(words[name]))
    prefer(lambda name: not _NOT_METERED.search(words[name]))
    prefer(lambda name: wanted.search(words[name]))
    prefer(lambda name: _METERED.search(words[name]))
    is_long = any(columns[name][0].heading != name for name in chosen)
    if is_long:
        prefer(lambda name: columns[name][0].unit)
    if len(chosen) < 2:
        return chosen
    table = _side_by_side([columns[name] for name in chosen[:_MOST_SUMMED]])
    sums = _sums(dict(zip(chosen, table.T, strict=False)))
    parts = [name for name in chosen if name not in sums]
    whole = [name for name, terms in sums.items() if len(terms) == len(parts)]
    if whole and not is_wind:
        return whole[:1]
    _check(parts, words, is_wind=is_wind)
    name = Path(columns[parts[0]][0].source).name
    if is_wind and not is_long and not _WIND.search(f"{words[parts[0]]} {_words(name)}"):
        _check_unnamed({n: columns[n] for n in parts[:_MOST_FARMS]}, words, have_total=bool(whole))
    if is_long and _are_several_measures({name: columns[name][0].heading for name in parts}):
        raise UnclearError(parts, "each site has several columns")
    for one, two in itertools.combinations(parts[:_MOST_FARMS], 2):
        is_numbered = re.sub(r"\d+|\b\w\b", "", words[one]) == re.sub(r"\d+|\b\w\b", "", words[two])
        pair = table[:, [chosen.index(name) % _MOST_SUMMED for name in (one, two)]].T
        if not is_long and not is_numbered and _are_nearly_equal(*pair):
            raise UnclearError(parts, f"{one!r} and {two!r} are nearly the same series")
    return parts


def _words(name: str) -> str:
    """In lower case and without accents, with a space between words and around numbers."""
    text = unicodedata.normalize("NFKD", spaced(name)).lower()
    return " ".join(re.findall(r"[^\W\d_]+|\d+", re.sub("[\u0300-\u036f]", "", text)))


def _rises_and_falls(values: Floats) -> bool:
    changes = np.diff(values[~np.isnan(values)])
    return bool((changes > 0).any() and (changes < 0).any())


def _check_unnamed(
    columns: dict[str, list[Series]], words: dict[str, str], *, have_total: bool
) -> None:
    """With no word for wind, farms must share a total, be numbered alike, or move together."""
    names = list(columns)
    if unlike := [name for name in names if not _behaves_like_wind(columns[name])]:
        raise UnclearError(
            names, f"no heading says wind, and {unlike[0]!r} does not behave like it"
        )
    is_numbered = len({re.sub(r"\d+|\b\w\b", "", words[name]) for name in names}) == 1
    least = pd.DataFrame(_side_by_side(list(columns.values()))).corr().min(axis=None)
    if not (have_total or is_numbered or least > _LEAST_CORRELATION):
        raise UnclearError(names, "no heading says wind, and they do not move together")


def _behaves_like_wind(parts: list[Series]) -> bool:
    """Over some days, wind falls far below its peak, and the time of day explains little of it."""
    values = pd.Series(np.concatenate([part.values for part in parts]))
    times = np.concatenate([part.times for part in parts])
    if np.ptp(times) < _LEAST_DAYS * DAY:
        return True
    within_hours = values - values.groupby(times % DAY // HOUR).transform("mean")
    return bool(values.min() < values.max() / 3 and within_hours.var() > values.var() / 2)


def _check(parts: list[str], words: dict[str, str], *, is_wind: bool) -> None:
    if is_wind and len(parts) > _MOST_FARMS:
        raise UnclearError(parts, f"there are {len(parts)} candidates")
    if len({bool(_TOTAL.search(words[name])) for name in parts}) > 1:
        raise UnclearError(parts, "one is called a total, and the others do not add up to it")
    kinds = {(match := _NOT_METERED.search(words[name])) and match[0] for name in parts}
    is_no_power = _NOT_POWER.search(words[parts[0]]) or _BOUND.search(words[parts[0]])
    if len(parts) > 1 and (len(kinds) > 1 or is_no_power):
        raise UnclearError(parts, "none of them seems to be metered power")


def _are_several_measures(headings: dict[str, str]) -> bool:
    sites = [name.removesuffix(heading) for name, heading in headings.items() if name != heading]
    return len(set(sites)) < len(sites)


def _side_by_side(columns: list[list[Series]]) -> Floats:
    """(time, column), at some of the first column's times."""
    times = np.concatenate([part.times for part in columns[0]])
    times = times[:: max(len(times) // _SAMPLE_ROWS, 1)]
    table = np.full((len(times), len(columns)), np.nan)
    for column, parts in zip(table.T, columns, strict=True):
        for part in parts:
            row = np.searchsorted(part.times, times).clip(max=len(part.times) - 1)
            is_there = part.times[row] == times
            column[is_there] = part.values[row[is_there]]
    return table


def _sums(columns: dict[str, Floats]) -> dict[str, list[str]]:
    """Each column that is the sum of smaller ones, with its terms."""
    sums: dict[str, list[str]] = {}
    parts: list[str] = []
    for name in sorted(columns, key=lambda name: np.nansum(columns[name])):
        is_filled = ~np.isnan(columns[name])
        total, taken = columns[name][is_filled], np.zeros(len(parts), dtype=bool)
        terms = np.nan_to_num([columns[part][is_filled] for part in parts]).T
        for guess in (~taken, np.linalg.lstsq(terms, total, rcond=None)[0] > 0.5) if parts else ():
            if np.abs(total - terms @ guess).sum() < 0.01 * np.abs(total).sum():
                taken = guess
                break
        if taken.any():
            sums[name] = list(itertools.compress(parts, taken))
        else:
            parts.append(name)
    # Among totals, a copy is a group of one. Alone, it may be a second farm on the same wind.
    return sums if any(len(terms) > 1 for terms in sums.values()) else {}


def _are_nearly_equal(one: Floats, other: Floats) -> bool:
    """As a forecast is to what was metered. An exact copy was made on purpose."""
    is_both = ~np.isnan(one + other)
    apart = np.abs(one - other)[is_both].sum()
    return bool(
        is_both.any() and 0 < apart < 0.2 * np.abs(one[is_both] - one[is_both].mean()).sum()
    )
