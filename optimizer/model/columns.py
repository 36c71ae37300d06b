"""Result columns. A column is not a variable: each stage's devices say what it is there."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from cases.common.arrays import Floats
from cases.results import Quantity
from optimizer.model.handles import Filling, Indexed, Series, Variable
from optimizer.model.linear import Linear, LinearMap
from optimizer.model.problem import Arrays, Problem

Rule = Callable[[int, int], Any]  # an expression, by interval and unit
DEVICES = "devices"  # the table of the users' own
CONSTRAINTS = "constraints"  # their table, their cost part and their watched rows

# The built-in quantities of each table. What each is in a stage, its device logs there.
TABLES = {
    "dispatch": (
        "dispatch_mw", "least_mw", "most_mw", "balancing_mw", "charge_mw", "discharge_mw",
        "stored_mwh", "stored_price", "scheduled_mw", "min_mw", "max_mw", "extra_cost", "co2_t",
        "inflow_mw", "inflow_spilled_mw",
    ),
    "wind": ("wind_available_mw", "wind_used_mw", "spill_price"),
    "demand": (
        "demand_mw", "shift_mw", "down_limit", "up_limit", "shed_mw", "surplus_mw", "owed_mwh",
        "owed_price",
    ),
    "flows": ("link_sent_mw", "link_received_mw", "link_min_mw", "link_max_mw", "rating_mw"),
    "commitment": ("on", "hours_on", "gap"),
    CONSTRAINTS: ("value", "at_least", "at_most", "violation", "period_ends"),
    "outages": ("available", "failed"),
    "reserves": (
        "reserve_need_mw", "reserve_short_mw", "reserve_held_mw", "reserve_deployed_mw",
        "reserve_called_mw",
    ),
}  # fmt: skip
_TABLE_OF = {name: table for table, names in TABLES.items() for name in names}
_TOTALLED = (
    "charge_mw", "discharge_mw", "reserve_short_mw", "reserve_held_mw", "reserve_deployed_mw",
    "co2_t", "inflow_spilled_mw",
)  # fmt: skip
_DRAWN = {
    "discharge_mw": ("dispatch", "discharged"),
    "stored_mwh": ("carried", "stored"),
    "owed_mwh": ("carried", "deferred"),
}


def built_in_quantity(name: str, units: tuple[str, ...]) -> Quantity:
    return Quantity(
        name, _TABLE_OF[name], units, is_totalled=name in _TOTALLED, drawn=_DRAWN.get(name, ())
    )


@dataclass(frozen=True)
class Outcome:
    """A quantity that is no linear expression, and so can be logged but not constrained."""

    values: Callable[[Problem, Arrays], Floats]  # from both stages' variables


@dataclass(frozen=True)
class Column:
    quantity: Quantity
    source: Indexed | Rule | Outcome
    intervals: int

    def __getitem__(self, index: tuple[int, int]) -> Any:
        source = self.source
        assert not isinstance(source, Outcome)
        return source[index] if isinstance(source, Indexed) else source(*index)

    def of_unit(self, unit: int) -> "_OneUnit":
        return _OneUnit(self, unit)

    def values(self, filling: Filling, decisions: Arrays) -> Floats:
        """(interval, unit), with a scenario axis in front if it has one."""
        source = self.source
        shape = self.intervals, len(self.quantity.units)
        if isinstance(source, Outcome):
            found = source.values(filling.problem, decisions)
        elif isinstance(source, Variable):
            return decisions[source.name]
        elif isinstance(source, Series):
            found = np.asarray(filling[source], dtype=float)
        else:
            found = self.map(lambda x: filling[x] if isinstance(x, Series) else decisions[x.name])
            return found.reshape(*found.shape[:-1], *shape)
        if found.shape[-2:] == shape:
            return found
        return np.broadcast_to(found, (*found.shape[:-2], *shape))

    @cached_property
    def map(self) -> LinearMap:
        units = range(len(self.quantity.units))
        return LinearMap([Linear.of(self[t, u]) for t in range(self.intervals) for u in units])


@dataclass(frozen=True)
class _OneUnit:
    column: Column
    unit: int

    def __getitem__(self, interval: int) -> Any:
        return self.column[interval, self.unit]


class Logged(Mapping[str, Floats]):
    """The quantities that some decisions come to, by key. Each is worked out when it is read."""

    def __init__(self, columns: Mapping[str, Column], problem: Problem, decisions: Arrays) -> None:
        self._columns = columns
        self._filling = Filling(problem)
        self._decisions = decisions
        self._values: Arrays = {}

    def __getitem__(self, key: str) -> Floats:
        if key not in self._values:
            self._values[key] = self._columns[key].values(self._filling, self._decisions)
        return self._values[key]

    def __contains__(self, key: object) -> bool:
        return key in self._columns

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)


def injections(
    quantities: Iterable[Quantity], logged: Mapping[str, Floats], shunt_mw: Floats
) -> Floats:
    """The net injection of one scenario: (interval, bus)."""
    demand_mw = logged["demand_mw"]
    net_mw = -demand_mw.reshape(demand_mw.shape[-2:]) - shunt_mw
    for quantity in quantities:
        if quantity.bus is not None and len(quantity.bus):
            power_mw = quantity.sign * logged[quantity.key].reshape(len(net_mw), -1)
            np.add.at(net_mw.T, quantity.bus, power_mw.T)
    return net_mw
