"""The audit of reserves, as they were held and deployed."""

from collections.abc import Iterator

import numpy as np

from cases.common.arrays import Floats
from cases.window import Future
from optimizer.audit.checks import (
    Check,
    ComponentAudit,
    Results,
    generator_limits,
    has_failed,
    moves_mw,
    outside,
    preceding,
)


class ReserveAudit(ComponentAudit):
    """The holdings are the generators', and then the batteries'."""

    def is_present(self) -> bool:
        return bool(self.system.reserves.names)

    def checks(self, results: Results, before: Results) -> Iterator[Check]:
        system, reserves = self.system, self.system.reserves
        held, short = results["reserve_held_mw"], results["reserve_short_mw"]
        product = np.concatenate([reserves.reserve, reserves.battery_reserve])
        of_reserve = product[:, None] == np.arange(len(reserves.names))
        lacking = results["reserve_need_mw"] - held @ of_reserve - short
        yield "reserve need", reserves.names, np.maximum(lacking, -short)
        yield "no negative reserve", reserves.names, np.maximum(-held, 0.0) @ of_reserve
        yield from self._generators(results)
        if system.deploys_reserves:
            past = np.maximum(outside(results["reserve_deployed_mw"], 0.0, held), 0.0)
            yield "deploying no more than is held", reserves.names, past @ of_reserve
        if reserves.battery.size:
            yield from self._batteries(results, before)

    def cost_rate(self, results: Results) -> Floats:
        return results["reserve_short_mw"] @ self.system.reserves.shortfall_price

    def terminal_cost(self, results: Results, future: Future) -> Floats | float:
        """Not a cost: the price that keeps a battery from deploying until load would be shed."""
        system, reserves = self.system, self.system.reserves
        if not reserves.battery.size:
            return 0.0
        deployed = results["reserve_deployed_mw"][..., len(reserves.reserve) :].sum(axis=(-2, -1))
        price = min(1.01 * reserves.shortfall_price.max(), 0.9 * system.prices.shed)
        return deployed * price * system.interval_minutes / 60

    def _generators(self, results: Results) -> Iterator[Check]:
        reserves, units, own = (
            self.system.reserves,
            self.system.generators,
            slice(len(self.system.reserves.reserve)),
        )
        held, minutes = (
            results["reserve_held_mw"][..., own],
            reserves.response_minutes[reserves.reserve],
        )
        least, most = generator_limits(self.system, results)
        schedule = results.get("scheduled_mw", results["dispatch_mw"])
        for way, room_mw in ((1, most - schedule), (-1, schedule - least)):
            of_unit = reserves.generator[:, None] == np.arange(len(units.names))
            of_unit &= reserves.is_up[reserves.reserve, None] == (way > 0)
            room_mw = np.where(has_failed(self.system, results), np.inf, np.maximum(room_mw, 0.0))
            yield "room for reserve", units.names, held @ of_unit - room_mw
            for within in np.unique(minutes):
                ramp_mw = units.ramp_mw * within / self.system.interval_minutes
                in_time = held * (minutes <= within) @ of_unit
                yield "reserve response time", units.names, in_time - ramp_mw
            if self.system.deploys_reserves:
                moved = np.clip(way * moves_mw(self.system, results), 0.0, held @ of_unit)
                stated = results["reserve_deployed_mw"][..., own] @ of_unit
                yield "reserve deployed", units.names, np.abs(stated - moved)

    def _batteries(self, results: Results, before: Results) -> Iterator[Check]:
        """What is held and not deployed must be there, for an hour."""
        reserves, units = self.system.reserves, self.system.storage
        held, deployed = (
            results[f"reserve_{n}_mw"][..., len(reserves.reserve) :] for n in ("held", "deployed")
        )
        net, end = results["discharge_mw"] - results["charge_mw"], results["stored_mwh"]
        start = preceding(end, before.get("stored", units.initial_mwh))
        for way, lasting_mw in (
            (1, np.minimum(start, end) * units.discharge_efficiency),
            (-1, (units.energy_mwh - np.maximum(start, end)) / units.charge_efficiency),
        ):
            of_unit = reserves.battery[:, None] == np.arange(len(units.names))
            of_unit &= reserves.is_up[reserves.battery_reserve, None] == (way > 0)
            kept = (held - deployed) @ of_unit
            yield "power for reserve", units.names, held @ of_unit - units.power_mw
            yield (
                "power for reserve",
                units.names,
                kept + way * net - (units.power_mw if way > 0 else units.charge_mw),
            )
            yield "charge for reserve", units.names, kept - lasting_mw
