"""The study file's keys, their defaults and their allowed values."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    model_validator,
)

from cases.common import limits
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
    Zone,
)
from cases.series.keys import FileKeys
from cases.series.keys import SeriesValue as SeriesValue
from cases.study.line_keys import Line, Link
from cases.study.unit_keys import CommitmentKeys as CommitmentKeys
from cases.study.unit_keys import GeneratorKeys, OutageKeys, RedispatchKeys, Reserve, RtsGmlcKeys

NO_FLEXIBILITY = "no-flexibility"  # the variant that gives the value of flexibility


def _quantile_levels(columns: dict[str, str]) -> dict[str, str]:
    levels = {float(level) for level in columns if re.fullmatch(r"0?\.\d*[1-9]\d*", level)}
    if len(levels) < max(len(columns), 2):
        raise ValueError('give two or more levels below 1, as { "0.1" = "p10", "0.9" = "p90" }')
    return columns


def _variant_names(variants: dict[str, Any]) -> dict[str, Any]:
    """Each names a folder, on Windows too."""
    seen = {NO_FLEXIBILITY}
    for name in variants:
        is_plain = re.fullmatch(r"[A-Za-z0-9][\w-]{0,59}", name, re.ASCII)
        if not is_plain or re.fullmatch(r"(?i)con|prn|aux|nul|com\d|lpt\d", name):
            raise ValueError(f"{name!r} cannot name a folder. Use letters, digits, '_' and '-'")
        if name.lower() in seen:
            raise ValueError(f"the name {name!r} is taken, in upper or lower case. Choose another")
        seen.add(name.lower())
    return variants


def _on_or_off(table: object) -> object:
    """So that `--set redispatch=false` can take a table away, and `true` add an empty one."""
    return ({} if table else None) if isinstance(table, bool) else table


class DemandZone(FileKeys):
    area: Whole | None = None
    buses: Buses | None = None
    column: Texts | None = None
    peak: Positive | None = None
    day_ahead_file: Texts | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_one_of("area", "buses", required=True)
        return self


class DemandKeys(FileKeys):
    column: Texts | None = None
    peak: Positive = 1.0
    in_mw: bool = False
    by: Literal["area", "bus"] | None = None
    zones: list[DemandZone] = []
    uncertain: bool = False
    day_ahead_file: Texts | None = None


class ForecastKeys(FileKeys):
    known_minutes_before: Annotated[Whole, Field(le=10**6)] | None = None
    known_day_before_at: Annotated[str, Field(pattern=r"^([01]\d|2[0-3]):[0-5]\d$")] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_one_of("known_minutes_before", "known_day_before_at", required=True)
        return self


class PointForecast(ForecastKeys):
    column: Text | None = None


class QuantileForecast(ForecastKeys):
    columns: Annotated[dict[str, Text], AfterValidator(_quantile_levels)]


class Farm(FileKeys):
    name: Text | None = None
    bus: Bus
    capacity_mw: Amount
    column: Text | None = None
    column_capacity_mw: Positive | None = None
    in_mw: bool | None = None
    spill: Number | SeriesValue | None = None
    forecast: PointForecast | None = None
    quantiles: QuantileForecast | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_one_of("forecast", "quantiles", required=False)
        return self

    @property
    def label(self) -> str:
        return self.name or f"W{self.bus}"


class WindKeys(FileKeys):
    scenarios: Annotated[Whole, Field(ge=1)] = 100
    sampling: Literal["random", "latin", "sobol"] = "sobol"
    reduce_from: Annotated[Whole, Field(le=limits.REDUCED_FROM)] | None = None
    scenarios_file: Text | None = None
    history_days: Positive = 60
    in_mw: bool | None = None
    regions: Annotated[Whole, Field(ge=1)] | None = None
    farms: Annotated[list[Farm], Field(max_length=limits.FARMS)] = []


class Flexible(Table):
    bus: Bus | list[Bus] | None = None  # or "all"
    area: Wholes | None = None
    down: Share | SeriesValue
    up: Amount | SeriesValue
    max_down_mw: Amount | None = None
    max_up_mw: Amount | None = None
    deadline_hours: Annotated[Whole, Field(ge=1, le=24)] = 1
    advance_hours: Annotated[Whole, Field(ge=1, le=24)] = 1
    rebound: Share = 0.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_one_of("bus", "area", required=True)
        return self

    @property
    def outlasts_the_hour(self) -> bool:
        return max(self.deadline_hours, self.advance_hours) > 1


class Battery(Table):
    name: Text | None = None
    bus: Bus
    power_mw: Amount
    energy_mwh: Positive
    charge_efficiency: Annotated[Share, Field(ge=0.01)] = 0.95
    discharge_efficiency: Annotated[Share, Field(ge=0.01)] = 0.95
    cycling_cost: Amount = 1.0
    initial: Share = 0.5
    value: Amount | None = None
    charge_mw: Amount | None = None
    inflow_mw: Amount | SeriesValue = 0.0
    standing_loss: Annotated[Share, Field(lt=1)] = 0.0
    final: Share | None = None


class LossKeys(Table):
    """It has no keys."""


class Constraint(Table):
    name: Text
    terms: Annotated[dict[str, Number], Field(min_length=1)]
    at_most: Number | SeriesValue | None = None
    at_least: Number | SeriesValue | None = None
    over: Literal["interval", "day", "week", "month", "run"] = "interval"
    price: Positive = 5_000.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.at_most is None and self.at_least is None:
            raise ValueError("give at_most, at_least or both")
        return self


class RiskKeys(Table):
    weight: Share = 0.5
    level: Annotated[Share, Field(le=0.999)] = 0.95


class SecurityKeys(Table):
    outages: Literal["all"] | Wholes = []
    rating: Literal["rateA", "rateB", "rateC"] = "rateC"
    rating_factor: Positive = 1.0


class Balancing(Table):
    bus: Bus
    up_mw: Amount
    price: Amount


class PriceKeys(Table):
    spill: Number | SeriesValue = 1.0
    shift: Amount = 0.0
    shed: Positive = 10_000.0
    surplus: Amount = 1_000.0
    co2: Amount = 0.0


class Settings(Table):
    network: Text
    description: str | None = None
    interval_minutes: Annotated[Whole, Field(ge=1)] = 5
    start: Text | None = None
    days: Annotated[Positive, Field(le=36_600)] = 7
    seed: Whole = 1
    realized: Literal["recorded", "sampled"] = "recorded"
    timezone: Zone | None = None
    policies: Texts = ["stochastic", "deterministic", "quantile", "perfect"]
    replays: Annotated[Whole, Field(le=limits.REPLAYS)] | None = None
    quantile: Share | None = None
    operation: Literal["causal", "hindsight"] = "causal"
    lookahead_minutes: Annotated[Whole, Field(le=1440)] = 0
    lead_minutes: Annotated[Whole, Field(le=1440)] = 0
    day_plan: bool | None = None
    partition_days: Annotated[Whole, Field(le=36_600)] = 28
    warm_up_hours: Annotated[Whole, Field(ge=1, le=24 * 366)] = 24
    strict: bool = False
    engine: Literal["fast", "pyomo"] = "fast"
    solver: Text | None = None
    window_file: Text | None = None
    generators: GeneratorKeys = GeneratorKeys()
    lines: list[Line] = []
    links: list[Link] = []
    demand: DemandKeys = DemandKeys()
    wind: WindKeys = WindKeys()
    flexible: list[Flexible] = []
    balancing: list[Balancing] = []
    storage: list[Battery] = []
    constraints: list[Constraint] = []
    prices: PriceKeys = PriceKeys()
    commitment: Annotated[CommitmentKeys | None, BeforeValidator(_on_or_off)] = None
    redispatch: Annotated[RedispatchKeys | None, BeforeValidator(_on_or_off)] = None
    losses: Annotated[LossKeys | None, BeforeValidator(_on_or_off)] = None
    outages: OutageKeys | None = None
    reserves: list[Reserve] = []
    rts_gmlc: RtsGmlcKeys | None = None
    risk: RiskKeys = RiskKeys()
    security: SecurityKeys = SecurityKeys()
    currency: Annotated[Text, Field(max_length=8)] = "$"
    value_of_flexibility: bool | None = None
    variants: Annotated[dict[str, dict[str, Any]], AfterValidator(_variant_names)] = {}

    @model_validator(mode="after")
    def _check_times(self) -> Self:
        if 60 % self.interval_minutes:
            raise ValueError("interval_minutes must divide the hour: use 5, 10, 15, 30 or 60")
        for key in ("lookahead_minutes", "lead_minutes"):
            if getattr(self, key) % self.interval_minutes:
                raise ValueError(f"{key} must be a multiple of interval_minutes")
        if self.hours < 1 or abs(self.days * 24 - self.hours) > 0.02:
            raise ValueError("days must come to whole hours, such as 0.25, 1 or 7")
        return self

    @model_validator(mode="after")
    def _check_forecasts(self) -> Self:
        has_forecasts = any(farm.forecast or farm.quantiles for farm in self.wind.farms)
        if has_forecasts and self.wind.scenarios_file:
            raise ValueError("give the farms' forecasts or wind.scenarios_file, not both")
        if self.wind.regions and (
            has_forecasts or self.wind.scenarios_file or self.demand.uncertain
        ):
            raise ValueError("wind.regions works without your own forecasts and uncertain demand")
        if self.realized == "sampled" and (has_forecasts or self.wind.scenarios_file):
            raise ValueError('your forecasts are of the recorded wind: set realized = "recorded"')
        return self

    @model_validator(mode="after")
    def _check_combinations(self) -> Self:
        has_deadlines = any(load.outlasts_the_hour for load in self.flexible)
        if has_deadlines and self.lookahead_minutes % 60:
            raise ValueError("with deadlines, lookahead_minutes must be whole hours")
        if self.carries_energy and self.lead_minutes > 60:
            raise ValueError("with storage or deadlines, lead_minutes may be 60 at most")
        if self.lead_minutes > 60 and any(each.over != "interval" for each in self.constraints):
            raise ValueError("with a constraint over a period, lead_minutes may be 60 at most")
        if self.commitment and self.lead_minutes > 60:
            raise ValueError("with [commitment], lead_minutes may be 60 at most")
        if self.outages and self.outages.forced and self.lead_minutes > 60:
            raise ValueError("with forced outages, lead_minutes may be 60 at most")
        if self.carries_energy and self.day_plan is False:
            raise ValueError("storage and deadlines need the look-ahead: remove day_plan = false")
        is_given = self.wind.scenarios_file or any(farm.quantiles for farm in self.wind.farms)
        if self.demand.uncertain and (is_given or not self.wind.farms):
            raise ValueError(
                "demand.uncertain joins our wind model: it needs farms, and no ready "
                "scenarios or quantiles"
            )
        return self

    @property
    def carries_energy(self) -> bool:
        return bool(self.storage) or any(load.outlasts_the_hour for load in self.flexible)

    @property
    def needs_no_forecast(self) -> bool:
        is_drawn = self.realized == "sampled" or self.replays or self.demand.uncertain
        return self.policies == ["perfect"] and not is_drawn

    @property
    def has_day_plan(self) -> bool:
        if self.day_plan is None:
            return self.carries_energy or self.commitment is not None
        return self.day_plan

    @property
    def spill_prices(self) -> list[float | SeriesValue]:
        return [self.prices.spill if f.spill is None else f.spill for f in self.wind.farms]

    @property
    def hours(self) -> int:
        return round(self.days * 24)

    @property
    def hour_intervals(self) -> int:
        return 60 // self.interval_minutes

    @property
    def window_intervals(self) -> int:
        return (60 + self.lookahead_minutes) // self.interval_minutes

    @property
    def lead_intervals(self) -> int:
        return self.lead_minutes // self.interval_minutes
