"""The audit of users' devices: their power and their cost, from the logged columns alone."""

from collections.abc import Iterable

import numpy as np

from cases.common.arrays import Floats, Ints
from cases.results import COST_RATE, scoped
from cases.system import System
from optimizer.audit.checks import Check, ComponentAudit, Results


class DeviceAudit(ComponentAudit):
    def __init__(self, system: System) -> None:
        super().__init__(system)
        self._quantities = [each for device in system.devices for each in device.quantities]

    def is_present(self) -> bool:
        return bool(self.system.devices)

    def checks(self, results: Results, before: Results) -> Iterable[Check]:
        return ()  # its own constraints are in its class, which a folder does not hold

    def injections(self, results: Results) -> list[tuple[Ints, Floats]]:
        return [(q.bus, q.sign * results[q.key]) for q in self._quantities if q.bus is not None]

    def cost_rate(self, results: Results) -> Floats:
        rates = [results[scoped(device.name, COST_RATE)] for device in self.system.devices]
        return np.sum(np.broadcast_arrays(*rates), axis=0)[..., 0]

    def carried_cost(self, results: Results) -> Floats | float:
        total: Floats | float = 0.0
        for state in self._quantities:
            if state.initial is not None:
                used = state.sign * (state.initial - results[state.key])
                total += (used * results[f"{state.key}_price"]).sum(axis=-1)
        return total
