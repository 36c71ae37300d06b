"""The components compiled for one scenario, and repeated into a mixed-integer program."""

from dataclasses import dataclass

import numpy as np
from pyomo.common.gc_manager import PauseGC
from scipy import sparse

from cases.common.arrays import Floats, Ints
from cases.system import System
from optimizer.assembly.template import Filled, Template
from optimizer.commitment.capacity import Capacity
from optimizer.commitment.fleet import Fleet, FleetComponent
from optimizer.commitment.fuel import Fuel
from optimizer.commitment.lines import Lines
from optimizer.commitment.output import Output
from optimizer.commitment.past import fixed_hours, switches
from optimizer.commitment.ramps import Ramps
from optimizer.commitment.reserves import HeldReserves
from optimizer.commitment.start_costs import StartCosts
from optimizer.commitment.switching import Switching
from optimizer.components import second_stage
from optimizer.components.links import DcLines
from optimizer.network.grid import Grid
from optimizer.problem import Problem
from optimizer.solvers.program import Program


@dataclass(frozen=True)
class Milp:
    """One window's program, in $, with the balances but none of the line limits."""

    program: Program
    columns: dict[str, Ints]  # by variable: (scenario, hour, unit); first-stage ones repeat
    owner: Ints  # (column,): its unit, or −1. A quick unit counts as another in each scenario.
    lines: Lines
    fleet: Fleet
    problem: Problem


class Model:
    def __init__(self, system: System, hours: int, fleet: Fleet) -> None:
        # A component may use the variables of those before it.
        parts: list[FleetComponent] = [
            Switching(fleet),
            StartCosts(fleet),
            Output(fleet),
            HeldReserves(fleet),
            Capacity(fleet),
            Ramps(fleet),
            Fuel(fleet, system),
        ]
        others = [DcLines(), *second_stage(system)]
        with PauseGC():
            self._template = template = Template([*parts, *others], system, hours)
        self._system, self.fleet, self._hours = system, fleet, hours
        self._grid = Grid(system.network, system.security)
        self._matrix = sparse.hstack([template.matrix, template.lazy_matrix], format="csr")
        eager, lazy = template.eager, template.lazy
        places = np.split(np.arange(self._matrix.shape[1]), [hours * eager.count])
        self._place: dict[str, Ints] = {
            name: columns.reshape(hours, -1)[:, at]
            for units, columns in zip((eager, lazy), places, strict=True)
            for name, at in units.slices.items()
        }
        self._is_shared = np.zeros(self._matrix.shape[1], dtype=bool)
        self._owner = np.full(self._matrix.shape[1], -1)
        self._more_price = np.zeros(self._matrix.shape[1])
        for part in parts:
            for name, unit in part.owners(system, hours).items():
                self._owner[self._place[name]] = unit
                if part.is_first_stage:
                    self._is_shared[self._place[name]] = fleet.is_slow[unit]
            for name, price in part.prices(system).items():
                self._more_price[self._place[name]] += price
        self._is_shared_row = abs(self._matrix) @ ~self._is_shared == 0
        self._injection = self._injection_matrix()

    def milp(self, problem: Problem) -> Milp:
        scenarios, is_own = problem.scenarios, ~self._is_shared
        filled = self._template.fill(problem, scenarios)
        column = np.tile(np.arange(len(is_own)), (scenarios, 1))
        column[1:, is_own] = len(is_own) + np.arange(column[1:, is_own].size).reshape(
            scenarios - 1, int(is_own.sum())
        )
        count = int(column.max()) + 1
        lower, upper, price = np.zeros((3, count))
        lower[column] = _side_by_side(filled.lower, 0 * filled.lazy_price)
        upper[column] = _side_by_side(filled.upper, filled.lazy_upper)
        prices = _side_by_side(filled.price, filled.lazy_price) + self._more_price
        np.add.at(price, column, problem.probability[:, None] * prices)
        self._excuse_fixed_hours(problem, filled)
        has_row = np.isfinite(filled.row_lower) | np.isfinite(filled.row_upper)
        has_row[1:] &= ~self._is_shared_row
        blocks = [_moved(self._matrix[has_row[s]], column[s], count) for s in range(scenarios)]
        injection = sparse.vstack([_moved(self._injection, c, count) for c in column], format="csr")
        demand_mw = np.zeros((scenarios, 1, 1)) + problem.load_mw + self._system.network.shunt_mw
        lines = Lines(self._grid, injection, demand_mw)
        balance, balance_mw = lines.balances()
        program = Program(
            sparse.vstack([*blocks, balance], format="csr"),
            np.append(filled.row_lower[has_row], balance_mw),
            np.append(filled.row_upper[has_row], balance_mw),
            lower,
            upper,
            price,
            np.zeros(count),
            float(problem.probability @ filled.constant.sum(axis=1)),
        )
        columns = {name: column[:, place] for name, place in self._place.items()}
        owner, is_fast_start = (
            np.empty(count, dtype=np.int64),
            np.append(~self.fleet.is_slow, False),
        )
        copy = np.arange(scenarios)[:, None] * is_fast_start[self._owner]
        owner[column] = self._owner + copy * len(self.fleet)
        return Milp(program, columns, owner, lines, self.fleet, problem)

    def _excuse_fixed_hours(self, problem: Problem, filled: Filled) -> None:
        """Widen the rows that the fixed hours break, as with a run that is too short, so far that
        every unit could at least stay as they leave it."""
        fixed = fixed_hours(self.fleet, problem)
        if not len(fixed):
            return
        on = fixed[np.minimum(np.arange(self._hours), len(fixed) - 1)]
        x = np.zeros(self._matrix.shape[1])
        x[self._place["on"]] = on
        x[self._place["start"]], x[self._place["stop"]] = switches(problem, on)
        activity = self._matrix @ x
        rows = self._template.rows_by_name(np.arange(len(activity), dtype=float))
        for name in ("up_time", "down_time", "capacity", "kink"):
            at = rows[name].ravel().astype(int)
            filled.row_upper[:, at] = np.maximum(filled.row_upper[:, at], activity[at])

    def _injection_matrix(self) -> sparse.csr_array:
        """(hour × bus, column). A unit that is on injects its minimum, besides its `output`."""
        eager, lazy, buses = self._template.eager, self._template.lazy, self._grid.buses
        hour = np.arange(self._hours)[:, None]
        bus = np.append(hour * buses + eager.bus, hour * buses + lazy.bus)
        sign = np.append(np.tile(eager.sign, self._hours), np.tile(lazy.sign, self._hours))
        bus[self._place["on"]] = hour * buses + self._system.generators.bus[self.fleet.generator]
        sign[self._place["on"]] = self.fleet.min_mw
        at = np.flatnonzero(sign)
        return sparse.csr_array((sign[at], (bus[at], at)), shape=(self._hours * buses, len(bus)))


def _side_by_side(eager: Floats, lazy: Floats) -> Floats:
    """(scenario, column), from two arrays (scenario or 1, hour, unit)."""
    lazy = np.broadcast_to(lazy, (len(eager), *lazy.shape[1:]))
    return np.hstack([eager.reshape(len(eager), -1), lazy.reshape(len(eager), -1)])


def _moved(matrix: sparse.csr_array, column: Ints, count: int) -> sparse.csr_array:
    parts = matrix.data, column[matrix.indices], matrix.indptr
    return sparse.csr_array(parts, shape=(matrix.shape[0], count))
