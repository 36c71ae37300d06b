"""Where an hour's wind scenarios come from, and what a source is allowed to see."""

from dataclasses import dataclass
from datetime import datetime
from typing import Protocol

import numpy as np

from cases.common.arrays import Floats


@dataclass(frozen=True)
class Request:
    """All that is known when an hour's forecast is made."""

    time: datetime  #: the hour's start, in UTC
    #: (interval, farm): the wind seen so far, per unit of capacity; NaN in gaps. If demand is
    #: uncertain, its zones follow as further columns, here and in the scenarios.
    past: Floats
    lead: int  #: intervals between the end of `past` and `time`
    intervals: int  #: to forecast, from `time` on
    count: int  #: scenarios that the study asks for
    rng: np.random.Generator  #: this hour's own stream


@dataclass(frozen=True)
class Scenarios:
    """What a scenario source draws for one window."""

    power: Floats  #: (scenario, interval, farm), per unit of capacity
    probability: Floats | None = None  #: (scenario,); equal if left out


class ScenarioSource(Protocol):
    """Your own forecasts. If it has `learn(past)`, that is called before each hour's draw."""

    def draw(self, request: Request) -> Scenarios:
        """The scenarios for one window."""
