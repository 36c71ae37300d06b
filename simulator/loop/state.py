"""What one hour hands the next."""

from dataclasses import dataclass, field
from typing import ClassVar

from cases.common.arrays import Floats


@dataclass(frozen=True)
class State:
    """All that one hour of a policy hands the next. A checkpoint stores it field by field."""

    carried: dict[str, Floats] = field(default_factory=dict)  # as in Window
    active_set: tuple[int, ...] = ()
    # With a lead time, the next plan is made before the hour is over, and starts from this.
    believed: dict[str, Floats] | None = None

    STORED_NAMES: ClassVar = {"active_set": "hints"}
