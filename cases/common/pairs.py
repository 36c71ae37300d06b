"""Sets of pairs of whole numbers, such as a period and a line, as arrays."""

import numpy as np

from cases.common.arrays import Bools, Floats, Ints, distinct

_MOST_OWNERS = 1 << 20  # periods or scenarios; the limit on a window's size keeps them fewer


class Records:
    """Pairs of an owner and an item, each with its position among a matrix's rows or columns."""

    def __init__(self) -> None:
        self.position = self.owner = self.item = np.zeros(0, dtype=np.int64)

    def append(self, position: Ints, owner: Ints, item: Ints) -> None:
        self.position = np.concatenate([self.position, position])
        self.owner = np.concatenate([self.owner, owner])
        self.item = np.concatenate([self.item, item])

    def lacks(self, owner: Ints, item: Ints) -> Bools:
        return pair_places((self.owner, self.item), (owner, item)) < 0

    def positions(self, owner: Ints, item: Ints) -> Ints:
        return self.position[pair_places((self.owner, self.item), (owner, item))]


def places(known: Ints, wanted: Ints) -> Ints:
    """Where each wanted value stands among the known ones; −1 if nowhere."""
    if not len(known):
        return np.full(len(wanted), -1)
    order = np.argsort(known, kind="stable")
    place = order[np.minimum(np.searchsorted(known[order], wanted), len(known) - 1)]
    return np.where(known[place] == wanted, place, -1)


def pair_places(known: tuple[Ints, Ints], wanted: tuple[Ints, Ints]) -> Ints:
    return places(_keys(*known), _keys(*wanted))


def distinct_pairs(owner: Ints, item: Ints) -> tuple[Ints, Ints]:
    item, owner = np.divmod(distinct(_keys(owner, item)), _MOST_OWNERS)
    return owner, item


def every_pair(owners: int, items: Ints) -> tuple[Ints, Ints]:
    return np.repeat(np.arange(owners), len(items)), np.tile(items, owners)


def matches(left: Ints, right: Ints) -> tuple[Ints, Ints]:
    """Every pair of places at which the two arrays hold the same value."""
    order = np.argsort(right, kind="stable")
    begin = np.searchsorted(right[order], left)
    counts = np.searchsorted(right[order], left, "right") - begin
    within = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    return np.repeat(np.arange(len(left)), counts), order[np.repeat(begin, counts) + within]


def _keys(owner: Ints, item: Ints) -> Ints:
    return item * _MOST_OWNERS + owner


def best_of_each(group: Ints, merit: Floats, count: int | Ints) -> Ints:
    """The places of each group's `count` highest merits."""
    order = np.lexsort((-merit, group))
    rank = np.arange(len(order)) - np.searchsorted(group[order], group[order])
    return order[rank < np.broadcast_to(count, order.shape)[order]]
