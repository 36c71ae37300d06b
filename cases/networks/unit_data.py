"""What a data set says of a generator, beyond MATPOWER's columns."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Pointer:
    """Where a series is. Its files go by the names that a study would give them."""

    column: str
    real_time: str | None = None
    day_ahead: str | None = None

    def real(self, *, from_day_ahead: bool) -> str:
        """The file of what really happens. Either one stands in for the other."""
        files = (self.real_time, self.day_ahead)
        return next(filter(None, files[::-1] if from_day_ahead else files))


@dataclass(frozen=True)
class UnitData:
    name: str
    fuel: str = ""
    category: str = ""  # finer than the fuel, such as Oil CT
    min_up_hours: float | None = None
    min_down_hours: float | None = None
    start_costs: tuple[tuple[float, float], ...] | None = None  # hours off, and $
    quick: bool | None = None
    least: Pointer | None = None
    most: Pointer | None = None
    # The repr is part of a stored run's hash of its network, so later fields stay out of it.
    forced_outage_rate: float | None = field(default=None, repr=False)
    repair_hours: float | None = field(default=None, repr=False)
    outage_data_problem: str = field(default="", repr=False)  # it matters only if units may fail
    ramp_mw_per_minute: float | None = field(default=None, repr=False)
    start_mw: float | None = field(default=None, repr=False)
    stop_mw: float | None = field(default=None, repr=False)
    must_run: bool | None = field(default=None, repr=False)
    co2_points: tuple[tuple[float, float], ...] = field(default=(), repr=False)  # MW, and t/h
    start_co2_t: tuple[tuple[float, float], ...] = field(default=(), repr=False)  # by hours off

    @property
    def varies(self) -> bool:
        return bool(self.least or self.most)


@dataclass(frozen=True)
class InitialStatus:
    hours_on: float | None  # below zero, hours off
    mw: float | None
    place: str  # where it is given, for messages
