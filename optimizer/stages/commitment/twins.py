"""Identical units at one bus, merged into one whose status counts those that are on.

The merged program is the sum of their rows (Knueven, Ostrowski and Watson, 2018). Its relaxation
has the same optimum, and no schedule is tried once for each order of the units. It may overrate
their ramps just after a start, so its bound holds but a schedule must be costed apart.
"""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import replace

import numpy as np
from scipy import sparse

from cases.common.arrays import Bools, Floats, Ints
from optimizer.solvers.program import Program, row_owners
from optimizer.stages.commitment.model import Milp


class Twins:
    """The first unit of each set stands for all. The others keep their columns, at zero."""

    def __init__(self, milp: Milp) -> None:
        self._milp = milp
        self._columns = [
            milp.form.second_columns[..., milp.unit_of == unit].ravel()
            for unit in range(len(milp.fleet))
        ]
        self._unit_of_column = np.full(len(milp.owner), -1)
        for unit, own in enumerate(self._columns):
            self._unit_of_column[own] = unit
        self._unit_of_row = row_owners(milp.program.matrix, self._unit_of_column)
        self.sets = self._identical()

    def merged(self) -> Milp:
        count = np.ones(len(self._columns) + 1)  # the last is for what belongs to no unit
        for units in self.sets:
            count[units] = 0.0
            count[units[0]] = len(units)
        program = self._milp.program
        columns = count[self._unit_of_column]
        rows = count[self._unit_of_row]
        program = replace(
            program,
            lower=_times(program.lower, columns, 0.0),
            upper=_times(program.upper, columns, 0.0),
            row_lower=_times(program.row_lower, rows, -np.inf),
            row_upper=_times(program.row_upper, rows, np.inf),
        )
        return replace(self._milp, program=program)

    def apart(self, merged: Program) -> Milp:
        """With the line limits that the merged program has gained."""
        program = self._milp.program
        gained = slice(len(program.row_lower), None)
        program = replace(
            program,
            matrix=merged.matrix,
            row_lower=np.append(program.row_lower, merged.row_lower[gained]),
            row_upper=np.append(program.row_upper, merged.row_upper[gained]),
        )
        return replace(self._milp, program=program)

    def counts(self, on: Floats) -> Floats:
        """Statuses (..., unit), as the merged program has them."""
        counts = on.copy()
        for units in self.sets:
            counts[..., units] = 0.0
            counts[..., units[0]] = on[..., units].sum(axis=-1)
        return counts

    def any_of(self, is_marked: Bools) -> Bools:
        """(column,): a set's first unit is marked where any of them is."""
        is_marked = is_marked.copy()
        for units in self.sets:
            own = np.array([self._columns[unit] for unit in units])
            is_marked[own[0]] = is_marked[own].any(axis=0)
        return is_marked

    def shared_equally(self, merged_x: Floats) -> Floats:
        """A solution of the units' own relaxation, at the same cost."""
        x = merged_x.copy()
        for units in self.sets:
            for unit in units:
                x[self._columns[unit]] = merged_x[self._columns[units[0]]] / len(units)
        return x

    def statuses(self, counts: Floats) -> Floats:
        """(group of scenarios, hour, unit), from whole counts."""
        on = counts.round()
        for units in self.sets:
            down_hours = int(self._milp.fleet.down_hours[units[0]])
            for own in on:
                own[:, units] = _in_turn(own[:, units[0]], len(units), down_hours)
        return on

    def _identical(self) -> list[list[int]]:
        milp = self._milp
        program = milp.program
        bus = milp.form.compiled.system.generators.bus[milp.fleet.generator]
        alike: dict[Hashable, list[int]] = defaultdict(list)
        for unit, own in enumerate(self._columns):
            if np.any(
                program.lower[milp.status[..., unit]] < program.upper[milp.status[..., unit]]
            ):
                terms = np.array([program.price[own], program.lower[own], program.upper[own]])
                kind = bus[unit], milp.fleet.min_mw[unit], milp.fleet.is_fast_start[unit]
                alike[*kind, terms.tobytes()].append(unit)
        candidates = [(key, units) for key, units in alike.items() if len(units) > 1]
        if not candidates:
            return []
        matrix = sparse.vstack([program.matrix, milp.deferred[0]]).tocsc()
        matrix.sort_indices()
        same: dict[Hashable, list[int]] = defaultdict(list)
        for key, units in candidates:
            for unit in units:
                same[key, self._rows_of(unit, matrix)].append(unit)
        return [units for units in same.values() if len(units) > 1]

    def _rows_of(self, unit: int, matrix: sparse.csc_array) -> Hashable:
        """Its entries. Its own rows are numbered in their order, and the others keep theirs."""
        program = self._milp.program
        own = np.flatnonzero(self._unit_of_row == unit)
        number = np.arange(matrix.shape[0])
        number[own] = -1 - np.arange(len(own))
        block = matrix[:, self._columns[unit]]
        parts = block.indptr, number[block.indices], block.data
        limits = program.row_lower[own], program.row_upper[own]
        return tuple(part.tobytes() for part in (*parts, *limits))


def _times(bounds: Floats, count: Floats, unused: float) -> Floats:
    return np.where(count > 0, bounds * np.maximum(count, 1.0), unused)


def _in_turn(counts: Floats, units: int, down_hours: int) -> Floats:
    """(hour, unit). The one that has run longest stops first. Of those that have rested long
    enough, the warmest starts first."""
    on = np.zeros((len(counts), units))
    running = list(range(int(counts[0])))
    resting = [(-np.inf, unit) for unit in range(len(running), units)]  # since when, in order
    for hour, count in enumerate(counts):
        while len(running) > count:
            resting.append((hour, running.pop(0)))
        while len(running) < count:
            rested = sum(hour - since >= down_hours for since, _ in resting)
            running.append(resting.pop(max(rested - 1, 0))[1])
        on[hour, running] = 1.0
    # So that the same units are on at the end in each group, where the scenarios merge.
    order: Ints = np.lexsort(-on)
    return on[:, order]
