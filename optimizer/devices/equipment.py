"""What the built-in devices have in common."""

from dataclasses import dataclass

from cases.common.arrays import Ints
from cases.system import System
from optimizer.model.device import Device


@dataclass
class Equipment(Device):
    """All of a system's units of one kind."""

    system: System

    @property
    def is_present(self) -> bool:
        return True

    def buses(self, positions: Ints) -> list[str]:
        keys = self.system.network.bus_keys
        return [keys[at] for at in positions.tolist()]
