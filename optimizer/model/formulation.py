"""Devices built and compiled for one shape of problem, and what their decisions come to."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from pyomo.common.gc_manager import PauseGC

from cases.common.arrays import Bools, Floats
from cases.results import Quantity
from cases.system import System
from optimizer.model.backlog import Backlog
from optimizer.model.columns import CONSTRAINTS, Logged, injections
from optimizer.model.declarations import Declarations
from optimizer.model.device import Device, Model
from optimizer.model.handles import Filling
from optimizer.model.problem import Arrays, Carried, Problem
from optimizer.model.seasonal import SeasonalLevel
from optimizer.model.states import State
from optimizer.model.template import Filled, Template
from optimizer.model.user_devices import build_users

CARRIED = "carried"  # the cost part for the change in the states' terminal cost
_USUAL_PARTS = ("fuel", "balancing", "spill", "shift", "shed", "surplus")


class Formulation:
    def __init__(
        self, system: System, intervals: int, built_in: Sequence[Device], *, stages: int = 2
    ) -> None:
        """The system's own devices follow those. With one stage, it is the second."""
        self.system = system
        self.intervals = intervals
        self.devices = [*built_in, *(device.source for device in system.devices)]
        declared = Declarations(system, intervals)
        with PauseGC():
            for device in built_in:
                model = Model(declared)
                device.build(model)
                model.finish()
            first_row = len(declared.rows)
            self.declared_by = {own.name: build_users(own, declared) for own in system.devices}
            self._compile(declared, stages)
        self.variables = declared.variables
        self.columns = declared.columns
        self.exclusives = declared.exclusives
        self.states = [x for x in declared.variables.values() if isinstance(x, State)]
        self.backlogs = [state for state in self.states if isinstance(state, Backlog)]
        self.seasonal = [state for state in self.states if isinstance(state, SeasonalLevel)]
        self._named = {
            (x.source, x.unit) for row in declared.rows[first_row:] for x, _ in row.terms
        }
        self._carried = declared.carried
        self._booked = declared.booked
        self._watched = declared.watched
        self._priced = [x for x in declared.variables.values() if x.cost_part]

    def _compile(self, declared: Declarations, stages: int) -> None:
        variables = list(declared.variables.values())
        scheduled = {x for x in variables if x.is_scheduled and stages == 2}
        is_first = [all(term[0].source in scheduled for term in row.terms) for row in declared.rows]
        first_rows = [row for row, own in zip(declared.rows, is_first, strict=True) if own]
        second_rows = [row for row, own in zip(declared.rows, is_first, strict=True) if not own]
        self.first = Template([x for x in variables if x in scheduled], first_rows, self.intervals)
        others = [x for x in variables if x not in scheduled]
        self.second = Template(others, second_rows, self.intervals, self.first.eager)
        # Where each row stands among the first stage's and then the second's. `NO_ROW` is last.
        order = np.argsort(np.logical_not(is_first), kind="stable")
        self._row_places = np.append(np.argsort(order), len(order))

    def first_terms(self, problem: Problem) -> Filled:
        return self.first.fill(Filling(problem), 1)

    def second_terms(self, problem: Problem) -> Filled:
        return self.second.fill(Filling(problem), problem.scenarios)

    @cached_property
    def quantities(self) -> list[Quantity]:
        return [column.quantity for column in self.columns.values()]

    @cached_property
    def cost_part_names(self) -> tuple[str, ...]:
        parts = dict.fromkeys([*_USUAL_PARTS, *(x.cost_part or "" for x in self._priced)])
        parts |= dict.fromkeys(part for own, _ in self._booked for part in own)
        return (*parts, *[CARRIED] * bool(self.states))

    def logged(self, problem: Problem, decisions: Arrays) -> Logged:
        """`decisions` holds both stages' variables by name."""
        return Logged(self.columns, problem, decisions)

    def injections(self, problem: Problem, decisions: Arrays) -> Floats:
        """Net, in one scenario: (interval, bus)."""
        shunt_mw = self.system.network.shunt_mw
        return injections(self.quantities, self.logged(problem, decisions), shunt_mw)

    def cost_parts(self, problem: Problem, decisions: Arrays) -> Floats:
        """$ spent: (scenario, interval, cost part)."""
        names = self.cost_part_names
        rates = np.zeros((problem.scenarios, problem.intervals, len(names)))
        filling = Filling(problem)
        for variable in self._priced:
            part = names.index(variable.cost_part)
            rates[:, :, part] += variable.cost_rate(filling, decisions[variable.name])
        parts = rates * self.system.interval_hours
        for _, booked in self._booked:
            for name, cost in booked(problem, decisions).items():
                parts[:, :, names.index(name)] += cost
        return parts

    def state_after(self, hour: Problem, decisions: Arrays, planned_from: Carried) -> Carried:
        """From one hour's decisions (interval, unit), which were made from that state."""
        carried = {name: after(hour, decisions) for name, after in self._carried.items()}
        return carried | {x.name: x.after_hour(hour, decisions, planned_from) for x in self.states}

    def terminal_cost(self, problem: Problem, decisions: Arrays) -> float:
        """What undoing the states at one trajectory's end would cost."""
        return sum(state.terminal_cost(problem, decisions)[0] for state in self.states)

    def named_by_users(self, name: str) -> Bools:
        """(unit,): whether a user's constraint names that variable, or a flow that it moves."""
        variable = self.variables[name]
        names_flow = any(getattr(source, "branch", None) is not None for source, _ in self._named)
        moves_flow = variable.bus is not None and names_flow
        is_named = [(variable, unit) in self._named for unit in range(variable.units)]
        return np.array(is_named, dtype=bool) | moves_flow

    def watched_duals(self, name: str, duals: Floats) -> Floats:
        """(interval, unit), from those of the first stage's rows and then one scenario's."""
        return np.append(duals, 0.0)[self._row_places[self._watched[name]]]

    def shadow_prices(self, duals: Floats) -> Floats:
        """(interval, constraint): $/h saved by raising its bound, from duals of cost rates."""
        return 0.0 - self.watched_duals(CONSTRAINTS, duals)

    def input_costs(self, duals: Floats, problem: Problem) -> Floats:
        """For the units of all states: what their carried values cost, by those duals."""
        second, filling = duals[self.first.matrix.shape[0] :], Filling(problem)
        costs = [
            sum(self.second.prices_of(each, second, x.units) * filling[each] for each in x.inputs)
            for x in self.states
        ]
        return np.concatenate(costs, axis=1).sum(axis=0)
