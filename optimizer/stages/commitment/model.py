"""The components with the units' status as a variable, assembled into a mixed-integer program."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from cases.common.arrays import Bools, Floats, Ints
from cases.common.pairs import best_of_each, every_pair
from cases.common.tolerances import ROUNDING_MW
from cases.system import System
from optimizer.devices import commitment_formulation
from optimizer.devices.flexible.pools import Pools
from optimizer.devices.thermal.fleet import Fleet
from optimizer.devices.thermal.moves import SCHEDULED_OUTPUT, Moves
from optimizer.engines import separation
from optimizer.engines.extensive_form import Compiled, ExtensiveForm, NonAnticipativity
from optimizer.model.handles import Variable
from optimizer.model.problem import MOST_ERROR, Problem
from optimizer.network.lossless import Grid
from optimizer.solvers.program import Answer, Program, part_of

# Who decides a variable together: all scenarios, those that look alike an hour before, or each.
_ALL, _GROUP, _EACH = range(3)


@dataclass(frozen=True)
class Shape:
    """How a commitment's hours are modelled."""

    hours: int
    scenario_hours: int  # in the later ones, the scenarios merge into their mean


@dataclass(frozen=True)
class Milp:
    """One problem's program, in $. It lacks the line limits, and the rows that seldom bind."""

    program: Program
    columns: dict[str, Ints]  # by variable: (scenario, interval, unit); shared ones repeat
    status: Ints  # the binary columns: (group of scenarios, hour, unit)
    owner: Ints  # (column,): its unit, or −1. A fast-start unit is another in each group.
    form: ExtensiveForm
    deferred: tuple[sparse.csr_array, Floats]  # those rows, and their upper bounds
    fleet: Fleet
    unit_of: Ints  # (eager unit of the form,): its unit of the fleet, or −1

    def with_fixed(self, columns: Ints, values: Floats) -> "Milp":
        lower, upper = self.program.lower.copy(), self.program.upper.copy()
        lower[columns] = upper[columns] = values.round()
        return replace(self, program=replace(self.program, lower=lower, upper=upper))

    def with_little_last_resort(self, program: Program, x: Floats) -> Program:
        """Shedding and surplus only where x has them, and in each period where there is most room
        for each. A network has one of each at every bus, and they would be most of the columns."""
        lazy = self.form.lazy_columns
        is_surplus = self.form.compiled.second.lazy.sign[lazy.item] < 0
        roomiest = best_of_each(2 * lazy.owner + is_surplus, program.upper[lazy.position], 1)
        unused = np.setdiff1d(lazy.position[x[lazy.position] <= 0], lazy.position[roomiest])
        upper = program.upper.copy()
        upper[unused] = 0.0
        return replace(program, upper=upper)

    def shed_mw(self, x: Floats) -> Floats:
        """(scenario, interval)"""
        lazy = self.form.lazy_columns
        own = self.form.compiled.second.lazy.slices["shed"]
        return self._by_period(
            x[lazy.position] * ((own.start <= lazy.item) & (lazy.item < own.stop))
        )

    def costs(self, x: Floats) -> Floats:
        """$ (scenario, interval), with shedding at its true price."""
        form = self.form
        system = form.compiled.system
        lazy = form.lazy_columns
        rate = (form.second.price * x[form.second_columns]).sum(axis=2) + form.second.constant
        rate += self._by_period(x[lazy.position] * form.lazy_terms(lazy.owner, lazy.item)[1])
        rate += self.shed_mw(x) * system.prices.shed * (1 - system.penalty_weight)
        return rate * system.interval_hours

    def _by_period(self, by_lazy_column: Floats) -> Floats:
        form = self.form
        shape = form.scenarios, form.intervals
        sums = np.bincount(form.lazy_columns.owner, by_lazy_column, form.periods).reshape(shape)
        return np.where(form.is_distinct(np.arange(form.periods)).reshape(shape), sums, sums[0])

    def limits_broken_by(self, x: Floats) -> tuple[sparse.csr_array, Floats] | None:
        """Rows and upper bounds that x breaks, leaving out the line limits given before."""
        rows, most = self.deferred
        is_broken = rows @ x > most + ROUNDING_MW
        rows = rows[is_broken]
        most = most[is_broken]
        broken = separation.broken_limits(self.form, Answer(x, np.zeros(0)), widely=False)
        if count := self.form.add_constraints(*broken):
            program = self.form.program()
            rows = sparse.vstack([rows, program.matrix[-count:]], format="csr")
            most = np.append(most, program.row_upper[-count:])
        return (rows, most) if len(most) else None


class CommitmentModel:
    """It counts on nothing that a later stage cannot do.

    A slow unit's status is the same in all scenarios. What is fixed before each hour, as a fast
    start or the dispatch is, is the same in a group of scenarios that cannot be told apart by then.
    """

    def __init__(
        self,
        system: System,
        grid: Grid,
        fleet: Fleet,
        shape: Shape,
        moves: Moves | None = None,
        pools: Pools | None = None,
    ) -> None:
        """`moves` is the study's redispatch, if it has any."""
        self._system = system
        self._shape = shape
        self._fleet = fleet
        self._pools = pools
        intervals = shape.hours * system.intervals_per_hour
        self._compiled = Compiled(
            commitment_formulation(system, fleet, intervals, moves, pools), grid
        )
        units = self._compiled.second.eager
        self._owner = np.full(units.count, -1)
        self._scope = np.full(units.count, _EACH)
        self._is_fast_start = np.append(fleet.is_fast_start, False)
        unit_of = np.array(fleet.unit_of(system))
        for variable in units.variables:
            own = units.slices[variable.name]
            if variable.generator is not None:
                self._owner[own] = unit_of[variable.generator]
            if variable.is_status:
                self._scope[own] = np.where(self._is_fast_start[self._owner[own]], _GROUP, _ALL)
            elif variable.is_scheduled:
                self._scope[own] = np.where(_is_redispatched(variable, moves), _EACH, _GROUP)

    def milp(self, problem: Problem, binary_hours: int, leader: Ints | None = None) -> Milp:
        """After so many hours, the status is relaxed. `leader` is the first scenario of each one's
        group. By default each is alone."""
        per_hour = self._system.intervals_per_hour
        each = np.arange(problem.scenarios)
        leader = each if leader is None else leader
        scope = self._scope.copy()
        if MOST_ERROR in problem.series:  # each hour's dispatch knows the sun
            scope[self._compiled.second.eager.slices["output"]][self._system.generators.varying] = (
                _EACH
            )
        holder = np.column_stack([0 * each, leader, each])[:, scope]
        sharing = NonAnticipativity(holder, self._shape.scenario_hours * per_hour)
        problem = _alike_from(problem, sharing.merged_from)
        problem = self._pools.pooled(problem) if self._pools else problem
        form = ExtensiveForm(self._compiled, problem, sharing, is_elastic=False)
        form.add_lazy_rows()
        period, unit = every_pair(form.periods, np.arange(self._compiled.second.lazy.count))
        has_room = form.lazy_terms(period, unit)[0] > 0
        is_wanted = form.is_distinct(period) & has_room
        form.add_lazy(period[is_wanted], unit[is_wanted])
        program = form.program()
        scale = self._system.interval_hours / problem.scenarios
        program = replace(program, price=scale * program.price, constant=scale * program.constant)
        columns = self._compiled.second.eager.by_name(form.second_columns)
        status = columns["on"][np.unique(leader), : binary_hours * per_hour : per_hour]
        owner = np.full(len(program.price), -1)
        copy = leader[:, None, None] * self._is_fast_start[self._owner]
        copy = copy * (form.second_columns != form.second_columns[0])
        owner[form.second_columns] = self._owner + copy * status.shape[2]
        # Only a bus's surplus and shedding are lazy, and their own limits are upper bounds.
        is_deferred = np.zeros(len(program.row_upper), dtype=bool)
        is_deferred[program.matrix[:, form.lazy_columns.position].nonzero()[0]] = True
        is_deferred[form.flow_rows.position] = False
        deferred = program.matrix[is_deferred], program.row_upper[is_deferred]
        program = part_of(program, np.flatnonzero(~is_deferred), np.arange(len(owner)))
        return Milp(program, columns, status, owner, form, deferred, self._fleet, self._owner)


def _is_redispatched(variable: Variable, moves: Moves | None) -> Bools | bool:
    """Reserve follows the output, since real time may deploy it."""
    if moves is None or variable.name == SCHEDULED_OUTPUT:
        return False
    if variable.generator is None:
        return variable.name == "reserve_short"
    return np.isin(variable.generator, moves.generator)


def _alike_from(problem: Problem, interval: int) -> Problem:
    def merged(mw: Floats) -> Floats:
        mw = mw.copy()
        mw[:, interval:] = np.tensordot(problem.probability, mw[:, interval:], axes=1)
        return mw

    return problem.with_series(**{n: merged(mw) for n, mw in problem.series.uncertain.items()})
