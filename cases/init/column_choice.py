"""Which columns of a file a first study takes as wind farms, or as the load."""

import re
from collections.abc import Mapping

import numpy as np

from cases.series.reader import Series
from cases.series.table import plain

_WIND_WORDS = re.compile("wind|eolien|eolic|vind|wiatr")
_LOAD_WORDS = re.compile("load|demand|consom|consum|verbrauch|last$|carga|forbrug")
_FORECAST_WORDS = re.compile("forecast|basepoint|prognos|previs|dayahead|speed|direction|capacity")
_MOST_FARMS = 24


def choose_columns(columns: Mapping[str, list[Series]], *, is_wind: bool) -> list[str]:
    """Those whose names say wind or load; failing that, all that say nothing else."""
    wanted, other = (_WIND_WORDS, _LOAD_WORDS) if is_wind else (_LOAD_WORDS, _WIND_WORDS)
    values = {name: np.concatenate([p.values for p in parts]) for name, parts in columns.items()}
    chosen = [name for name in columns if np.any(values[name] > 0)]
    # A column of one number is an identifier or a capacity.
    chosen = [c for c in chosen if np.nanmin(values[c]) < np.nanmax(values[c])] or chosen
    chosen = [c for c in chosen if not _FORECAST_WORDS.search(plain(c))] or chosen
    chosen = (
        [c for c in chosen if wanted.search(plain(c))]
        or [c for c in chosen if not other.search(plain(c))]
        or chosen
    )
    # A total beside its parts would count everything twice.
    if len(chosen) > 2 and len({len(values[c]) for c in chosen}) == 1:
        total = max(chosen, key=lambda name: np.nansum(values[name]))
        parts = [name for name in chosen if name != total]
        miss = np.abs(values[total] - np.nansum([values[name] for name in parts], axis=0))
        if np.nansum(miss) < 0.01 * np.nansum(values[total]):
            chosen = parts if is_wind else [total]
    return chosen[: _MOST_FARMS if is_wind else None]
