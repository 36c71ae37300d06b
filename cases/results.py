"""What a run logs. These classes are stored in a run folder, so a new field needs a default."""

from dataclasses import dataclass

from cases.common.arrays import Floats, Ints

COST_RATE = "cost_per_hour"  # a column of each user's device


@dataclass(frozen=True)
class Quantity:
    """A column `name:unit` for each of its units. Tables, flows and charts are made from these."""

    name: str  # with its unit of measure, as "charge_mw"
    table: str
    units: tuple[str, ...]  # their names
    bus: Ints | None = None  # where each unit injects `sign` × its value
    sign: float = 1
    is_totalled: bool = False  # its sum over the units is a further column of intervals.csv
    drawn: tuple[str, ...] = ()  # the report's chart, "dispatch" or "carried", and a label
    device: str = ""  # the name of a user's device, whose quantities may be named as ours are
    initial: Floats | None = None  # of such a device's state: the value that it is charged from

    @property
    def key(self) -> str:
        return scoped(self.device, self.name)

    @property
    def columns(self) -> list[str]:
        return [f"{self.name}:{unit}" for unit in self.units]


def scoped(device: str, name: str) -> str:
    return f"{device}/{name}" if device else name
