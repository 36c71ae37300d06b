"""What caused shedding or dumped surplus in each interval, from a run's own tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cases.common.arrays import Bools, Floats
from cases.common.tolerances import AUDIT_MW
from cases.system import System
from simulator.folders.tables import as_array


@dataclass(frozen=True)
class Cause:
    text: str
    holds: Bools  # (interval, bus), or less where it is the same
    names: Sequence[str] = ()  # of the units or lines that may be behind it
    is_behind: Bools | None = None  # (interval, name)


class Diagnosis:
    """Of some hours of one policy. Each list of causes is in the order in which they are tried."""

    def __init__(self, system: System, pieces: dict[str, Any], rows: slice) -> None:
        self._system, self._pieces, self._rows = system, pieces, rows
        network, units, island = system.network, system.generators, system.network.island
        # (bus, group): a group is the buses that can trade power.
        self._members = (
            np.ones((len(island), 1)) if system.links.names else np.eye(island.max() + 1)[island]
        )
        self._group = self._members.argmax(axis=1)
        demand_mw = self.logged("demand", "demand_mw", network.bus_names) + network.shunt_mw
        self._demand_mw = demand_mw @ self._members
        # (interval, generator): the hours on before each hour, and the status in it.
        self._hours_on, on = np.full((2, len(demand_mw), len(units.names)), np.inf)
        self._min_up, self._min_down = np.zeros((2, len(units.names)))
        if (own := system.commitment.generator).size:
            names = [units.names[at] for at in own]
            on[:, own] = self.logged("commitment", "on", names)
            self._hours_on[:, own] = self.logged("commitment", "hours_on", names)
            self._min_up[own] = system.commitment.min_up_hours
            self._min_down[own] = system.commitment.min_down_hours
        self._is_out, self._has_failed = np.zeros((2, *on.shape), dtype=bool)
        if (own := system.outages.generator).size:
            names = [units.names[at] for at in own]
            self._is_out[:, own] = self.logged("outages", "available", names) == 0
            self._has_failed[:, own] = self.logged("outages", "failed", names) > 0
        self._is_on = (on > 0) & ~self._is_out

    def logged(self, table: str, quantity: str, units: Sequence[str]) -> Floats:
        return as_array(self._pieces[table], [f"{quantity}:{unit}" for unit in units])[self._rows]

    def of_shedding(self) -> list[Cause]:
        system, members, units = self._system, self._members, self._system.generators
        most_mw = self._limit_mw("most_mw", self._over_time("max_mw", units.max_mw).clip(0, 1e12))
        balancing_mw = system.balancing.up_mw @ members[system.balancing.bus]
        wind_mw = self.logged("wind", "wind_available_mw", system.farms.names)
        net_mw = self._demand_mw - wind_mw @ members[system.farms.bus] - balancing_mw
        has_supply = units.max_mw.clip(0, 1e12) @ members[units.bus] + balancing_mw > 0
        is_short = net_mw > (most_mw * self._is_on) @ members[units.bus]
        is_missed = ~self._is_on & self._matters(is_short, system.prices.shed)
        is_held = (self._hours_on < 0) & (-self._hours_on < self._min_down)
        return [
            Cause("the bus has no path to any unit", ~has_supply[self._group]),
            Cause(
                "demand is above what all units and the wind can give",
                (net_mw > most_mw @ members[units.bus])[:, self._group],
            ),
            self._by_units(
                "a unit is out of service", self._has_failed | (is_missed & self._is_out)
            ),
            self._by_units("a unit is held off by its minimum down time", is_missed & is_held),
            self._by_units("the commitment left a unit off", is_missed),
            self._by_lines("full lines keep spare power from the bus", system.prices.shed),
            Cause(
                "the running units could not ramp further in time"
                if system.redispatch
                else "the dispatch was fixed or could not ramp, and the balancing units ran out",
                np.array(True),
            ),
        ]

    def of_surplus(self) -> list[Cause]:
        system, units = self._system, self._system.generators
        least_mw = (
            self._limit_mw("least_mw", self._over_time("min_mw", units.min_mw).clip(-1e12))
            * self._is_on
        )
        is_long = self._demand_mw < least_mw @ self._members[units.bus]
        is_unwanted = (least_mw > 0) & self._matters(is_long, -system.prices.surplus)
        is_held = (self._hours_on > 0) & (self._hours_on < self._min_up)
        return [
            self._by_units("a unit is held on by its minimum up time", is_unwanted & is_held),
            Cause(
                "the running units' minimum generation is above the demand", is_long[:, self._group]
            ),
            self._by_lines("full lines keep the power from any demand", -system.prices.surplus),
            Cause(
                "the running units could not ramp down in time"
                if system.redispatch
                else "the dispatch was fixed above the demand that came, or could not ramp down",
                np.array(True),
            ),
        ]

    def _over_time(self, quantity: str, constant_mw: Floats) -> Floats:
        system = self._system
        table, names = "dispatch", system.generators.names
        if quantity == "rating_mw":
            table, names = "flows", system.network.branch_names
        own = [names[at] for at in system.series_units.get(quantity, ())]
        return system.over_time(
            quantity, {quantity: self.logged(table, quantity, own)}, constant_mw
        )

    def _limit_mw(self, quantity: str, constant_mw: Floats) -> Floats:
        units, limit_mw = self._system.generators, constant_mw + np.zeros(self._is_on.shape)
        names = [units.names[at] for at in units.varying]
        limit_mw[:, units.varying] = self.logged("dispatch", quantity, names)
        return limit_mw

    def _matters(self, is_past_limits: Bools, price: float) -> Bools:
        """(interval, generator): whether another status of it would have helped.

        It would if the running units cannot match its group's demand, or if the plan already had
        most of the price of the last resort at its bus.
        """
        buses = self._system.generators.bus
        planned = self.logged("prices", "planned_lmp", self._system.network.bus_names)[:, buses]
        return is_past_limits[:, self._group[buses]] | (planned * np.sign(price) > abs(price) / 2)

    def _by_units(self, text: str, is_behind: Bools) -> Cause:
        units = self._system.generators
        holds = (is_behind @ self._members[units.bus] > 0)[:, self._group]
        return Cause(text, holds, units.names, is_behind)

    def _by_lines(self, text: str, price: float) -> Cause:
        """Without a full line, every bus of a group has the price of the last resort."""
        network, is_split = self._system.network, np.zeros(self._demand_mw.shape, dtype=bool)
        for name in ("planned_lmp", "realtime_lmp"):
            lmp = self.logged("prices", name, network.bus_names) * np.sign(price)
            is_at_price, is_below = lmp > 0.99 * abs(price), lmp < 0.5 * abs(price)
            is_split |= (is_at_price @ self._members > 0) & (is_below @ self._members > 0)
        flow_mw = np.abs(self.logged("flows", "flow_mw", network.branch_names))
        is_full = flow_mw > self._over_time("rating_mw", network.rating_mw) - AUDIT_MW
        return Cause(text, is_split[:, self._group], network.branch_names, is_full)
