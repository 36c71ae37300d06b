"""What one hour hands the next."""

from dataclasses import dataclass, field
from typing import ClassVar

from cases.common.arrays import Floats
from optimizer.model.problem import Carried
from optimizer.stages.seasonal.guide import Season


@dataclass(frozen=True)
class State:
    """All that one hour of a policy hands the next. A checkpoint stores it field by field."""

    initial: Carried = field(default_factory=dict)
    active_set: tuple[int, ...] = ()
    # With a lead time, the next plan is made before the hour is over, and starts from this.
    predicted: Carried | None = None
    season: Season | None = None
    expected_savings: Floats | None = None  # (hour from now, sample), of the last commitment

    STORED_NAMES: ClassVar = {"initial": "carried", "active_set": "hints", "predicted": "believed"}

    @property
    def known(self) -> Carried:
        """What the next plan starts from."""
        return self.predicted or self.initial
