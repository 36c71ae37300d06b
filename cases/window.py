"""One window: all that the optimizer needs to know besides the system."""

from dataclasses import dataclass, field

from cases.arrays import Floats


@dataclass(frozen=True)
class Conditions:
    """What the study fixes for a stretch of intervals."""

    demand_mw: Floats  # (interval, bus): Pd as the profile scales it, without Gs
    down: Floats  # (interval, flexible load): shares of its demand
    up: Floats
    spill_price: Floats  # (interval, farm)


@dataclass(frozen=True)
class Window:
    """A window starts on the hour. It is stored field by field, so a new field needs a default."""

    conditions: Conditions
    wind_mw: Floats  # (scenario, interval, farm)
    probability: Floats  # (scenario,)
    # By name, what the hour before left, such as "dispatch": (generator,).
    carried: dict[str, Floats] = field(default_factory=dict)
    # By name, decisions already taken in the leading intervals: (interval, unit).
    fixed: dict[str, Floats] = field(default_factory=dict)
    # In a real-time step, the interval being decided. The later ones are only an outlook.
    now: int | None = None

    @property
    def scenarios(self) -> int:
        return self.wind_mw.shape[0]

    @property
    def intervals(self) -> int:
        return self.wind_mw.shape[1]
