"""The study file's keys for generators, their commitment and their reserves."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from cases.common.key_types import (
    Amount,
    Bus,
    Buses,
    Number,
    Positive,
    Share,
    Table,
    Text,
    Texts,
    Whole,
    Wholes,
)
from cases.series.keys import SeriesValue

SHORTFALL_PRICE = 1_000.0
LONGEST_LOOKAHEAD_HOURS = 168


class Unit(Table):
    row: Whole | None = None
    bus: Bus | None = None
    name: Text | None = None
    on: bool | None = None
    min_mw: Number | SeriesValue | None = None
    max_mw: Number | SeriesValue | None = None
    ramp: Amount | None = None
    ramp_mw_per_minute: Amount | None = None
    cost: list[Number] | None = None
    cost_points: list[tuple[Number, Number]] | None = None
    extra_cost: Number | SeriesValue | None = None
    co2_t_per_mwh: Number | None = None
    fuel: Text | None = None
    # These are checked where the unit's name is known.
    min_up_hours: Number | None = None
    min_down_hours: Number | None = None
    start_cost: Number | None = None
    start_costs: Annotated[list[tuple[Number, Number]], Field(min_length=1)] | None = None
    stop_cost: Number | None = None
    start_mw: Number | None = None
    stop_mw: Number | None = None
    start_hours: Number | None = None
    quick: bool | None = None
    must_run: bool | None = None
    initial_hours_on: Number | None = None
    initial_mw: Number | None = None
    forced_outage_rate: Number | None = None
    repair_hours: Number | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_one_of("row", "bus", "name", required=True)
        self._check_one_of("ramp", "ramp_mw_per_minute", required=False)
        self._check_one_of("cost", "cost_points", required=False)
        self._check_one_of("start_cost", "start_costs", required=False)
        if None not in (self.quick, self.start_hours) and self.quick != (self.start_hours == 0):
            raise ValueError("quick = true means start_hours = 0. Keep one of the two keys")
        return self


class GeneratorKeys(Table):
    ramp: Amount | Literal["case"] | None = None
    ramp_per_minute: Amount | None = None  # a share of capacity; `ramp` replaces it
    remove_at_buses: Buses = Field(default=[])
    file: Text | None = None  # a table of units
    units: list[Unit] = Field(default=[])


class CommitmentKeys(Table):
    scenarios: Annotated[Whole, Field(ge=1, le=100)] = 10
    gap: Annotated[Positive, Field(le=0.5)] = 0.005
    notice_hours: Annotated[Whole, Field(le=12)] = 1
    every_hours: Annotated[Whole, Field(ge=1, le=24)] = 24
    lookahead_hours: Annotated[Whole, Field(ge=2, le=LONGEST_LOOKAHEAD_HOURS)] | None = None
    quantile: Annotated[Share, Field(le=0.5)] = 0.2
    solver: Text | None = None
    time_limit_seconds: Positive | None = None
    # For units of which neither the data nor the study says otherwise.
    min_up_hours: Amount = 1.0
    min_down_hours: Amount = 1.0
    start_cost_per_mw: Amount = 0.0
    quick_up_to_mw: Amount = 0.0

    def is_due(self, hour: int) -> bool:
        """Whether a full commitment is scheduled then."""
        return (hour + self.notice_hours) % 24 % self.every_hours == 0

    @property
    def hours(self) -> int:
        """That one commitment's scenarios cover, from the hour in which it is made."""
        lookahead = min(self.lookahead_hours or 18, 24 - self.notice_hours)
        return self.notice_hours + 24 + lookahead


class Reserve(Table):
    name: Text
    area: Annotated[Wholes, Field(min_length=1)] | None = None
    direction: Literal["up", "down"] = "up"
    response_minutes: Positive = 10.0
    mw: Amount | SeriesValue | None = None
    load_share: Share | None = None
    day_ahead_mw: SeriesValue | None = None
    shortfall_price: Positive = SHORTFALL_PRICE
    given_by: Texts | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_one_of("mw", "load_share", required=True)
        return self


class RedispatchKeys(Table):
    up_premium: Amount = 0.0
    down_premium: Amount = 0.0
    response_minutes: Amount | None = None
    units: Texts | None = None


class PlannedOutage(Table):
    name: Text
    start: Text
    end: Text


class OutageKeys(Table):
    forced: bool = False
    planned: list[PlannedOutage] = Field(default=[])


class RtsGmlcKeys(Table):
    """What to take from a network in RTS-GMLC's format."""

    real_series: Literal["real-time", "day-ahead"] = "real-time"
    reserves: Literal["all"] | list[Text] = "all"
    shortfall_price: Positive = SHORTFALL_PRICE
    storage: bool = True
    start_hours: dict[Text, Amount] | None = None  # by the units' category
