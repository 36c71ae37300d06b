"""The components with the units' status as a variable, assembled into a mixed-integer program."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from cases.common.arrays import Floats, Ints
from cases.common.pairs import every_pair
from cases.system import System
from optimizer.devices import commitment_formulation
from optimizer.devices.thermal.fleet import Fleet
from optimizer.engines import separation
from optimizer.engines.extensive_form import Compiled, ExtensiveForm, NonAnticipativity
from optimizer.model.problem import Problem
from optimizer.network.lossless import Grid
from optimizer.solvers.program import Answer, Program

_WITH_OUTPUT = ("beyond", "reserve_held", "reserve_short")  # variables that must follow it


@dataclass(frozen=True)
class Shape:
    """How a commitment's hours are modelled."""

    hours: int
    scenario_hours: int  # in the later ones, the scenarios merge into their mean
    # Whether dispatch is one for all scenarios, as within an hour, or follows each, as a day ahead.
    fixes_dispatch: bool = False
    redispatched: tuple[int, ...] = ()  # the generators whose output follows each even so


@dataclass(frozen=True)
class Milp:
    """One problem's program, in $, with the balances but none of the line limits."""

    program: Program
    columns: dict[str, Ints]  # by variable: (scenario, interval, unit); shared ones repeat
    status: Ints  # the binary columns: (scenario, hour, unit), with one scenario if all are alike
    owner: Ints  # (column,): its unit, or −1. A unit that follows the scenario is another in each.
    form: ExtensiveForm

    def with_fixed(self, columns: Ints, values: Floats) -> "Milp":
        lower, upper = self.program.lower.copy(), self.program.upper.copy()
        lower[columns] = upper[columns] = values.round()
        return replace(self, program=replace(self.program, lower=lower, upper=upper))

    def limits_broken_by(self, x: Floats) -> tuple[sparse.csr_array, Floats] | None:
        """Rows and upper bounds of line limits that x breaks, leaving out those given before."""
        broken = separation.broken_limits(self.form, Answer(x, np.zeros(0)), widely=False)
        if not (count := self.form.add_constraints(*broken)):
            return None
        program = self.form.program()
        return program.matrix[-count:], program.row_upper[-count:]


class CommitmentModel:
    def __init__(self, system: System, grid: Grid, fleet: Fleet, shape: Shape) -> None:
        self._system = system
        self._shape = shape
        intervals = shape.hours * system.intervals_per_hour
        self._compiled = Compiled(commitment_formulation(system, fleet, intervals), grid)
        units = self._compiled.second.eager
        self._owner = np.full(units.count, -1)
        self._is_shared = np.zeros(units.count, dtype=bool)
        self._follows_scenario = np.append(fleet.follows_scenario, False)
        unit_of = np.array(fleet.unit_of(system))
        for variable in units.variables:
            own = units.slices[variable.name]
            if variable.generator is not None:
                self._owner[own] = unit_of[variable.generator]
            self._is_shared[own] = variable.is_status & ~self._follows_scenario[self._owner[own]]
            if shape.fixes_dispatch and variable.is_scheduled:
                self._is_shared[own] = not (shape.redispatched and variable.name in _WITH_OUTPUT)
        self._is_shared[units.slices["output"]][list(shape.redispatched)] = False

    def milp(self, problem: Problem, binary_hours: int) -> Milp:
        """After so many hours, the status is relaxed."""
        shape, per_hour = self._shape, self._system.intervals_per_hour
        sharing = NonAnticipativity(self._is_shared, shape.scenario_hours * per_hour)
        problem = _alike_from(problem, sharing.merged_from)
        form = ExtensiveForm(self._compiled, problem, sharing, is_elastic=False)
        form.add_lazy_rows()
        period, unit = every_pair(form.periods, np.arange(self._compiled.second.lazy.count))
        is_distinct = form.is_distinct(period)
        form.add_lazy(period[is_distinct], unit[is_distinct])
        program, scale = form.program(), self._system.interval_hours / problem.scenarios
        program = replace(program, price=scale * program.price, constant=scale * program.constant)
        columns = self._compiled.second.eager.by_name(form.second_columns)
        status = columns["on"][:, : binary_hours * per_hour : per_hour]
        owner = np.full(len(program.price), -1)
        copy = np.arange(problem.scenarios)[:, None, None] * self._follows_scenario[self._owner]
        copy = copy * (form.second_columns != form.second_columns[0])
        owner[form.second_columns] = self._owner + copy * status.shape[2]
        return Milp(program, columns, status[:1] if shape.fixes_dispatch else status, owner, form)


def _alike_from(problem: Problem, interval: int) -> Problem:
    def merged(mw: Floats) -> Floats:
        mw = mw.copy()
        mw[:, interval:] = np.tensordot(problem.probability, mw[:, interval:], axes=1)
        return mw

    return problem.with_series(**{n: merged(mw) for n, mw in problem.series.uncertain.items()})
