"""How long a file's values hold, where its rows are not all one step apart."""

import numpy as np

from cases.common.arrays import Floats, Ints, distinct
from cases.common.clock import HOUR


def usual_step(times: Ints) -> int:
    gaps, counts = np.unique(np.diff(distinct(times)), return_counts=True)
    return int(gaps[counts.argmax()]) if gaps.size else 0


def step_of_values(times: Ints, values: Floats, row_step: int) -> int:
    """A column may be filled only in every second or fourth row. Its blanks are then no gaps."""
    is_filled = ~np.isnan(values)
    if is_filled.all():
        return row_step
    filled = distinct(times[is_filled])
    step = usual_step(filled)
    is_coarser = row_step < step <= HOUR and step % row_step == 0
    return step if is_coarser and np.sum(np.diff(filled) == step) > 0.7 * len(filled) else row_step


def to_whole_minutes(shown: Ints, site: Ints) -> Ints:
    """Stamps may be seconds off. Of a site's rows near one minute, the nearest takes it."""
    rounded = (shown + 30) // 60 * 60
    if np.array_equal(rounded, shown):
        return shown
    order = np.lexsort((np.abs(shown - rounded), rounded, site))
    is_first = np.diff(rounded[order], prepend=-1) != 0
    is_first[1:] |= np.diff(site[order]) != 0
    nearest = np.empty_like(shown)
    nearest[order] = shown[order][is_first][np.cumsum(is_first) - 1]
    return np.where(shown == nearest, rounded, shown)


def after_the_row_before(starts: Ints, step: int) -> Ints:
    """Of rows stamped at their ends and moved a `step` back: an extra reading covers less."""
    each = distinct(starts)
    own = np.maximum(each, np.append(each[:1], each[:-1] + step))
    return own[np.searchsorted(each, starts)]
