"""How long a file's values hold, where its rows are not all one step apart."""

import numpy as np

from cases.common.arrays import Ints, distinct


def usual_step(times: Ints) -> int:
    gaps, counts = np.unique(np.diff(distinct(times)), return_counts=True)
    return int(gaps[counts.argmax()]) if gaps.size else 0
