"""Share a shift among flexible loads so that the most flexibility is left for later."""

import numpy as np

from cases.common.arrays import Floats
from cases.common.tolerances import EQUAL_MW, ROUNDING_MW


def level(shift_mw: Floats, down_mw: Floats, up_mw: Floats, first: int) -> Floats:
    """An hour's shifts (interval, load), shared anew from interval `first` on with the same totals.

    They are returned as they are if that sharing cannot meet the totals.
    """
    levelled, totals = shift_mw.copy(), shift_mw.sum(axis=1)
    down_later, up_later = (mw[::-1].cumsum(axis=0)[::-1] - mw for mw in (down_mw, up_mw))
    span = np.maximum(down_later + up_later, 1e-12)
    # Where no limit binds, what each load has shifted so far follows from the common level alone.
    levels = (down_later.sum(axis=1) - totals.cumsum()) / span.sum(axis=1)
    so_far = down_later - np.clip(levels, 0.0, 1.0)[:, None] * span
    now = first
    while now < len(levelled):
        before = levelled[:now].sum(axis=0, keepdims=True)
        levelled[now:] = so_far[now:] - np.concatenate([before, so_far[now:-1]])
        past = np.maximum(levelled - up_mw, -levelled - down_mw).max(axis=1)
        is_past = (np.maximum(past, np.abs(levelled.sum(axis=1) - totals)) > EQUAL_MW)[now:]
        if not is_past.any():
            break
        now += int(is_past.argmax())
        levelled[now] = share_shift(
            totals[now : now + 1],
            -levelled[:now].sum(axis=0, keepdims=True),
            (down_mw[now], up_mw[now]),
            (down_later[now], up_later[now]),
        )[0]
        if abs(levelled[now].sum() - totals[now]) > ROUNDING_MW:
            return shift_mw
        now += 1
    return levelled


def share_shift(
    total_mw: Floats, due_mw: Floats, now: tuple[Floats, Floats], later: tuple[Floats, Floats]
) -> Floats:
    """Each load's shift (case, load), adding up to `total_mw` (case,) as nearly as limits allow.

    `due_mw` (case, load) is what each load's remaining shifts must add up to. `now` holds the
    loads' limits down and up in this interval, and `later` their sums over the rest of the hour.
    The loads are left at one level of their remaining range, like water in joined vessels: a
    load that is pinned to one end early could not help in any later interval.
    """
    (down, up), (down_later, up_later) = now, later
    least = np.maximum(-down, due_mw - up_later)
    most = np.maximum(np.minimum(up, due_mw + down_later), least)
    span = np.maximum(down_later + up_later, 1e-12)
    emptied = due_mw + down_later  # the shift that would leave a load at level 0
    levels = np.sort(np.concatenate([(emptied - most) / span, (emptied - least) / span], 1), 1)
    shifts = np.clip(emptied[:, None] - levels[:, :, None] * span, least[:, None], most[:, None])
    totals = shifts.sum(axis=2)  # falling, and linear between levels
    case = np.arange(len(totals))
    after = np.clip(np.sum(totals > total_mw[:, None], axis=1), 1, totals.shape[1] - 1)
    high, low = totals[case, after - 1], totals[case, after]
    part = np.clip((high - total_mw) / np.maximum(high - low, 1e-300), 0.0, 1.0)[:, None]
    return shifts[case, after - 1] * (1 - part) + shifts[case, after] * part
