"""Check results against the model's rules.

Written apart from the model on purpose: it shares no component, shift factor or cost term with the
engines, so a slip in one is unlikely to be repeated in the other.
"""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from cases.common.arrays import Floats
from cases.common.tolerances import AUDIT_COST_SHARE
from cases.system import System
from optimizer.audit.checks import (
    Check,
    Results,
    Violation,
    curve_rates,
    generator_limits,
    in_use,
    is_running,
    outside,
    preceding,
    stays_on,
    switching_costs,
    worst,
)
from optimizer.audit.constraints import ConstraintAudit
from optimizer.audit.deadlines import DeadlineAudit
from optimizer.audit.delivery import DeliveryAudit, SurplusAudit
from optimizer.audit.devices import DeviceAudit
from optimizer.audit.emissions import EmissionAudit
from optimizer.audit.network import NetworkAudit
from optimizer.audit.outages import OutageAudit
from optimizer.audit.redispatch import RedispatchAudit
from optimizer.audit.reserves import ReserveAudit
from optimizer.audit.storage import BatteryAudit
from optimizer.audit.switching import SwitchingAudit
from optimizer.audit.terminal_target import TerminalTargetAudit

_OPTIONAL = (
    BatteryAudit,
    DeadlineAudit,
    TerminalTargetAudit,
    SwitchingAudit,
    ReserveAudit,
    RedispatchAudit,
    OutageAudit,
    EmissionAudit,
    ConstraintAudit,
    DeviceAudit,
)


class Auditor:
    def __init__(self, system: System, *, is_of_earlier_format: bool = False) -> None:
        self.system = system
        self._bus_names = [f"bus {key}" for key in system.network.bus_keys]
        kinds = _OPTIONAL if is_of_earlier_format else (*_OPTIONAL, DeliveryAudit, SurplusAudit)
        self.components = [audit for kind in kinds if (audit := kind(system)).is_present()]
        self._network = NetworkAudit(system, self.components)

    def violations(
        self, results: Results, before: Results, cost: Floats | None = None
    ) -> list[Violation]:
        """Check whole hours. `before` is the state carried into them, as a window has it.

        `cost` is what one trajectory is said to cost, by interval.
        """
        system = self.system
        checks = [*self._supply(results, before), *self._demand(results)]
        for component in self.components:
            checks += component.checks(results, before)
        if cost is not None:
            expected, per_hour = self.cost(results), system.intervals_per_hour
            carried_costs = self._carried_costs(results)
            expected[per_hour - 1 :: per_hour] += np.diff(
                carried_costs, prepend=before.get("liability", 0.0)
            )
            error = np.abs(cost - expected)
            is_close = error <= np.maximum(AUDIT_COST_SHARE * np.abs(expected), 1e-3)
            checks.append(("cost", ["the system"], np.where(is_close, 0.0, error)[..., None]))
        every = chain(checks, self._network.checks(results))
        return [violation for check in every if (violation := worst(*check))]

    def after(self, results: Results, before: Results) -> Results:
        """The state that one trajectory's hours leave, worked out afresh."""
        state = {
            "dispatch": results["dispatch_mw"][-1],
            "liability": self._carried_costs(results)[-1:],
        }
        for component in self.components:
            state |= component.after(results, before)
        return state

    def cost(self, results: Results) -> Floats:
        """$ per (scenario, interval)."""
        system, prices = self.system, self.system.prices
        spilled_mw = results["wind_available_mw"] - results["wind_used_mw"]
        rate = (
            (
                curve_rates(system.generators.cost, results["dispatch_mw"])
                * is_running(system, results)
            ).sum(axis=-1)
            + (system.extra_cost(results) * results["dispatch_mw"]).sum(axis=-1)
            + curve_rates(system.links.cost, results["link_sent_mw"]).sum(axis=-1)
            + (results["spill_price"] * spilled_mw).sum(axis=-1)
            + prices.shift * np.maximum(-results["shift_mw"], 0.0).sum(axis=-1)
            + results["balancing_mw"] @ system.balancing.price
            + prices.shed * results["shed_mw"].sum(axis=-1)
            + prices.surplus * results["surplus_mw"].sum(axis=-1)
        )
        for component in self.components:
            rate = rate + component.cost_rate(results)
        return rate * system.interval_minutes / 60

    def cost_of_jump(self, left: Results, entered: Results) -> float:
        """Of the starts and stops that take the units from one state to the other."""
        status = {"on": entered["hours_on"][None], "hours_on": left["hours_on"][None]}
        return float(switching_costs(self.system, status).sum())

    def _carried_costs(self, results: Results) -> Floats:
        """The terminal cost of stored and deferred energy after each hour of one trajectory."""
        total, per_hour = np.zeros(len(results["dispatch_mw"])), self.system.intervals_per_hour
        for component in self.components:
            total += component.carried_cost(results)
        return total[per_hour - 1 :: per_hour]

    def _supply(self, results: Results, before: Results) -> Iterator[Check]:
        system = self.system
        units, links, balancing = system.generators, system.links, system.balancing
        output = results["dispatch_mw"]
        yield "generator limits", units.names, outside(output, *generator_limits(system, results))
        change = (output - preceding(output, before.get("dispatch"))) * stays_on(
            system, results, before
        )
        yield "ramp limit", units.names, np.abs(change) - units.ramp_mw
        if links.names:
            sent = results["link_sent_mw"]
            least_mw = system.over_time("link_min_mw", results, links.min_mw)
            most_mw = system.over_time("link_max_mw", results, links.max_mw)
            yield "DC line limits", links.names, outside(sent, least_mw, most_mw)
            lost = sent - results["link_received_mw"]
            yield "DC line loss", links.names, np.abs(lost - links.loss_mw - links.loss_rate * sent)
        used, available = results["wind_used_mw"], results["wind_available_mw"]
        yield "wind limits", system.farms.names, outside(used, 0.0, available)
        up_mw = 0.0 if system.strict else balancing.up_mw
        yield "balancing limits", balancing.names, outside(results["balancing_mw"], 0.0, up_mw)
        most = 0.0 if system.strict else np.inf
        buses = in_use(results["surplus_mw"])
        names = [self._bus_names[bus] for bus in buses]
        yield "surplus limits", names, outside(results["surplus_mw"][..., buses], 0.0, most)

    def _demand(self, results: Results) -> Iterator[Check]:
        system, flexible = self.system, self.system.flexible
        shift, shed = results["shift_mw"], results["shed_mw"]
        base = np.maximum(results["demand_mw"][..., flexible.bus], 1e-9)
        least, most = -results["down_limit"] * base, results["up_limit"] * base
        yield "shift limits", flexible.names, outside(shift, least, most)
        starts = np.arange(0, shift.shape[-2], system.intervals_per_hour)
        unmet = np.zeros(shift.shape)
        unmet[..., starts, :] = np.abs(np.add.reduceat(shift, starts, axis=-2))
        unmet[..., system.deadlines.load] = 0.0
        if flexible.max_down_mw is not None and flexible.max_up_mw is not None:
            yield (
                "rate limits",
                flexible.names,
                outside(shift, -flexible.max_down_mw, flexible.max_up_mw),
            )
        if flexible.conserves_energy:
            yield "hourly energy", flexible.names, unmet * system.interval_hours
        buses = in_use(shed)
        demand = (results["demand_mw"] + system.network.shunt_mw)[..., buses]
        demand = demand + shift @ (flexible.bus[:, None] == buses)
        sheddable = 0.0 if system.strict else np.maximum(demand, 0.0)
        names = [self._bus_names[bus] for bus in buses]
        yield "shedding limits", names, outside(shed[..., buses], 0.0, sheddable)
