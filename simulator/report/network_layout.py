"""Places for buses that have no coordinates, at distances like their counts of branches apart.

This is stress majorization (Gansner, Koren and North), against a few pivot buses.
Its work is linear in the buses, where that of NetworkX's layouts is quadratic.
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, shortest_path
from scipy.spatial import KDTree

from cases.common.arrays import Floats, Ints

_PIVOTS = 120
_ROUNDS = 60
_ISLANDS_APART = 3.0  # branches


def layout(buses: int, from_bus: Ints, to_bus: Ints) -> Floats:
    """(bus, 2). The same network always gets the same places."""
    graph = _joined(buses, from_bus, to_bus)
    pivots, apart = _pivots(graph)
    # Each pivot stands for the buses that are nearest to it.
    stands_for = np.bincount(apart.argmin(axis=0), minlength=len(pivots))
    near = _within_two_steps(graph)
    bus = np.concatenate([np.tile(np.arange(buses), len(pivots)), near.row])
    other = np.concatenate([np.repeat(pivots, buses), near.col])
    wanted = np.concatenate([apart.ravel(), near.data])
    count = np.minimum(np.repeat(stands_for, buses), apart.ravel() ** 2)
    weight = np.concatenate([count, np.ones(near.nnz)]) / np.maximum(wanted, 1) ** 2
    total = np.maximum(np.bincount(bus, weight, buses), 1e-12)
    place = _first_guess(apart, pivots)
    for _ in range(_ROUNDS):
        anchor = place[other]
        away = place[bus] - anchor
        pull = weight * (anchor + wanted * away / np.maximum(np.abs(away), 1e-9))
        aim = np.bincount(bus, pull.real, buses) + 1j * np.bincount(bus, pull.imag, buses)
        place += 0.9 * (aim / total - place)  # a whole step would let neighbours swap for ever
    return np.column_stack([place.real, place.imag])


def parted(place: Floats) -> Floats:
    """Buses of one substation share their coordinates. Push such apart, until each can be seen."""
    least = np.ptp(place, axis=0).max() * min(0.025, 0.2 / np.sqrt(len(place)))
    turn = 2.4 * np.arange(len(place))
    place = place + least / 100 * np.column_stack([np.cos(turn), np.sin(turn)])
    for _ in range(_ROUNDS):
        one, other = KDTree(place).query_pairs(least, output_type="ndarray").T
        away = place[one] - place[other]
        push = away * (least / np.linalg.norm(away, axis=1, keepdims=True) - 1) / 4
        np.add.at(place, one, push)
        np.add.at(place, other, -push)
    return place


def _joined(buses: int, from_bus: Ints, to_bus: Ints) -> sparse.csr_array:
    """Each island is tied to the first by a long branch that is not drawn."""
    lines = sparse.coo_array((np.ones(len(from_bus)), (from_bus, to_bus)), shape=(buses, buses))
    lines = ((lines + lines.T) > 0).astype(float)
    firsts = np.unique(connected_components(lines)[1], return_index=True)[1][1:]
    ties = np.full(len(firsts), _ISLANDS_APART), (firsts, 0 * firsts)
    tied = sparse.coo_array(ties, shape=(buses, buses))
    return sparse.csr_array(lines + tied + tied.T)


def _pivots(graph: sparse.csr_array) -> tuple[Ints, Floats]:
    """Each is the bus furthest from those before. Also their distances: (pivot, bus)."""
    pivots, rows, nearest = [], [], np.full(graph.shape[0], np.inf)
    for _ in range(min(_PIVOTS, graph.shape[0])):
        pivots.append(int(nearest.argmax()))
        rows.append(shortest_path(graph, "D", indices=pivots[-1]))
        nearest = np.minimum(nearest, rows[-1])
    return np.array(pivots), np.array(rows)


def _within_two_steps(graph: sparse.csr_array) -> sparse.coo_array:
    """The distances of the buses one or two branches apart."""
    one = (graph == 1).astype(float)
    distances = sparse.coo_array(2 * ((one @ one + one) > 0).astype(float) - one)
    distances.setdiag(0)
    distances.eliminate_zeros()
    return distances


def _first_guess(apart: Floats, pivots: Ints) -> Any:
    """Classical scaling, as complex numbers, with the longer axis across the page."""
    squares = apart.T**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    axes = np.linalg.eigh(centred.T @ centred)[1][:, ::-1][:, :2]
    place = centred @ axes @ np.array([1, 1j])[: axes.shape[1]]
    place *= apart.mean() / max(np.abs(place[pivots, None] - place).mean(), 1e-12)
    # Twins, as two stubs on one bus, would otherwise never part.
    return place + 0.1 * np.exp(2.4j * np.arange(len(place)))
