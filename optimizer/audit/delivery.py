"""Rules that runs of formats 1 and 2 did not have to keep."""

from collections.abc import Iterator

import numpy as np

from cases.common.arrays import Floats, Ints
from optimizer.audit.checks import (
    Check,
    ComponentAudit,
    Results,
    generator_limits,
    has_failed,
    in_use,
    is_running,
    stays_on,
)


class DeliveryAudit(ComponentAudit):
    """Reserve that is held is there, unless an error or a failure has called for it."""

    def is_present(self) -> bool:
        return bool(self.system.reserves.generator.size)

    def checks(self, results: Results, before: Results) -> Iterator[Check]:
        system = self.system
        reserves = system.reserves
        units = system.generators
        least, most = generator_limits(system, results)
        start_mw = units.switching_mw.copy()
        start_mw[system.commitment.generator] = system.commitment.start_mw
        starts = is_running(system, results) & ~stays_on(system, results, before)
        most = np.where(starts, np.minimum(most, start_mw), most)
        output = results["dispatch_mw"]
        held = results["reserve_held_mw"][..., : len(reserves.generator)]
        called = results.get("reserve_called_mw", np.zeros(2))
        of_unit = reserves.generator[:, None] == np.arange(len(units.names))
        for at, (way, room_mw) in enumerate(
            (("upward", most - output), ("downward", output - least))
        ):
            is_own = reserves.is_up[reserves.reserve, None] == (way == "upward")
            used_mw = np.maximum(held @ (of_unit & is_own) - np.maximum(room_mw, 0.0), 0.0)
            past_mw = (used_mw * ~has_failed(system, results)).sum(axis=-1) - called[..., at]
            yield "delivery of reserve", [f"the {way} reserves"], past_mw[..., None]


class SurplusAudit(ComponentAudit):
    """A bus dumps no more than is made there."""

    def is_present(self) -> bool:
        return True

    def checks(self, results: Results, before: Results) -> Iterator[Check]:
        system = self.system
        surplus = results["surplus_mw"]
        if not (buses := in_use(surplus)).size:
            return
        made_mw = np.maximum(-results["demand_mw"] - system.network.shunt_mw, 0.0)[..., buses]
        for bus, mw in self._sources(results):
            made_mw = made_mw + np.minimum(np.maximum(mw, 0.0), 1e12) @ (bus[:, None] == buses)
        names = [f"bus {system.network.bus_keys[bus]}" for bus in buses]
        yield "dumping no more than is made", names, surplus[..., buses] - made_mw

    def _sources(self, results: Results) -> Iterator[tuple[Ints, Floats]]:
        """What may flow either way counts with the most that it could give."""
        system = self.system
        units = system.generators
        links = system.links
        yield units.bus, np.where(units.min_mw < 0, units.max_mw, results["dispatch_mw"])
        yield system.farms.bus, results["wind_used_mw"]
        yield links.to_bus, links.max_mw
        yield links.from_bus, -links.min_mw
        for device in system.devices:
            for quantity in device.quantities:
                if quantity.bus is not None:
                    yield quantity.bus, np.full(len(quantity.bus), np.inf)
