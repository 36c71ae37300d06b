"""What a seasonal plan hands down. It is stored field by field, so a new field needs a default."""

from dataclasses import dataclass

from cases.common.arrays import Floats


@dataclass(frozen=True)
class Guide:
    """For one state, after each hour: (hour, unit)."""

    target: Floats
    value: Floats  # $ for one more
    room: Floats  # by how much the hour's period is planned to end inside its bounds


@dataclass(frozen=True)
class Season:
    first_hour: int
    renewal_hour: int  # from which it no longer reaches far enough
    run_hours: int  # of the run that it was made for
    guides: dict[str, Guide]  # by the state's name
