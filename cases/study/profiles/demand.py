"""Each bus's demand over the study's period, from one series or one per zone."""

import re
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from cases.common.arrays import Bools, Floats, Ints
from cases.common.buses import BusFinder
from cases.common.clock import DAY, iso
from cases.common.errors import InputError, excerpt, listing
from cases.series.catalog import Catalog, inherit
from cases.series.keys import FileKeys
from cases.series.resample import Track, average_onto
from cases.series.table import without_unit
from cases.study.keys import DemandKeys, DemandZone, Settings
from cases.study.profiles.megawatts import in_megawatts
from cases.study.profiles.period import ERROR_HISTORY_HOURS, Period, hours_before, on_grid, wrapped
from cases.study.profiles.wind import causal
from cases.system import Network

_RTS_GMLC_AREAS = ["1", "2", "3"]


@dataclass(frozen=True)
class Demand:
    """A bus's demand is its weight times its zone's level."""

    level: Floats  # (interval, zone)
    zone: Ints  # (bus,)
    weight: Floats  # (bus,)
    # If demand is uncertain, the levels before the start, for as long as the wind's history.
    history: Floats = field(default_factory=lambda: np.zeros(0))
    scheduled: Floats | None = None  # the levels of a week before, if uncertain
    day_ahead: Floats | None = None  # the levels as forecast the day before, if any zone has that
    day_before: Floats | None = None  # the levels of the day before the start; NaN in gaps
    past_errors: Floats | None = None  # (hour before the start, zone): the level less `day_ahead`

    @cached_property
    def full_level(self) -> Floats:
        """What stands for a zone's capacity in scenarios: twice its peak so far."""
        return np.maximum(2 * np.nan_to_num(self.history).max(axis=0), 1e-9)

    @cached_property
    def full_mw(self) -> Floats:
        """(zone,): its demand at that level."""
        return self.full_level * np.bincount(self.zone, self.weight, self.level.shape[1])

    def mw(self, intervals: slice) -> Floats:
        return self.at_buses(self.level[intervals])

    def day_before_mw(self) -> Floats | None:
        return None if self.day_before is None else self.at_buses(self.day_before)

    def scheduled_mw(self, intervals: slice) -> Floats:
        """Demand as far as it is known days ahead."""
        return self.at_buses(self.known_level(day_ahead=False)[intervals])

    def day_ahead_mw(self, intervals: slice) -> Floats:
        return self.at_buses(self.known_level(day_ahead=True)[intervals])

    def known_mw(self, buses: Bools, *, day_ahead: bool) -> Floats:
        """(interval,): these buses' total, as scheduled or as forecast the day before."""
        weights = np.bincount(self.zone, self.weight * buses, self.level.shape[1])
        return self.known_level(day_ahead=day_ahead) @ weights

    def known_level(self, *, day_ahead: bool) -> Floats:
        if day_ahead and self.day_ahead is not None:
            return self.day_ahead
        return self.level if self.scheduled is None else self.scheduled

    def at_buses(self, level: Floats) -> Floats:
        return level[..., self.zone] * self.weight

    def total_mw(self) -> Floats:
        return self.level @ np.bincount(self.zone, self.weight, self.level.shape[1])


def load_demand(
    settings: Settings,
    network: Network,
    catalog: Catalog,
    period: Period,
    source: str,
    history: int,
) -> Demand:
    """`history` is how many intervals of wind there are before the start."""
    demand = settings.demand
    week = 7 * DAY // period.step
    back = max(history, week) if demand.uncertain else 0
    common = inherit(FileKeys(timezone=settings.timezone), demand)
    zone_of, weight = np.full(len(network.bus_ids), -1), network.load_mw.copy()
    levels: list[Floats] = []
    days_before: list[Floats] = []
    forecasts: dict[int, tuple[Floats, Floats]] = {}  # by zone, with their past errors

    def add(members: Bools, zone: DemandZone | DemandKeys, where: str) -> None:
        keys, columns = inherit(common, zone), zone.column or demand.column
        if keys.file is None:
            keys = keys.model_copy(update={"file": ["rts-gmlc:load"]})
            columns = columns or _RTS_GMLC_AREAS
        names: list[str | None] = [*columns] if columns else [None]
        tracks = [catalog.track(keys, name, f"{where}.column", "load") for name in names]
        if demand.in_mw:
            tracks = [in_megawatts(track, catalog.notes) for track in tracks]
        if demand.uncertain:
            tracks = [causal(track, settings, period, catalog.notes) for track in tracks]
        level = np.sum([_level(t, period, keys, catalog.notes, back) for t in tracks], axis=0)
        times, over = 1.0, 1.0
        if demand.in_mw:
            weight[members] = _shares(weight[members], where)
        else:
            times, over = zone.peak or demand.peak, _peak(tracks, period, catalog.notes)
            level = level * times / over
        if file := zone.day_ahead_file or (None if zone.file else demand.day_ahead_file):
            keys = keys.model_copy(update={"file": file})
            ahead, before = _day_ahead(keys, names, catalog, period, where, in_mw=demand.in_mw)
            errors = np.sum([hours_before(track, period) for track in tracks], axis=0) - before
            forecasts[len(levels)] = ahead * times / over, errors * times / over
        zone_of[members] = len(levels)
        levels.append(level)
        day = period.start - DAY, period.step, DAY // period.step
        days_before.append(np.sum([average_onto(t, *day) for t in tracks], axis=0) * times / over)

    finder, bus_keys = network.bus_finder, np.array(network.bus_keys)
    zones = [*demand.zones, *_zones_by_name(demand, common, catalog, network, source)]
    for count, zone in enumerate(zones, 1):
        where = f"{source}: demand.zones[{count}]"
        members = _members(zone, network, finder, where)
        if (twice := bus_keys[members & (zone_of >= 0)]).size:
            raise InputError(f"{where}: bus {twice[0]} is in another zone too. Keep it in one.")
        add(members, zone, where)
    rest = zone_of < 0
    if zones and not (demand.file and demand.column):
        if (loaded := bus_keys[rest & (weight != 0)]).size:
            raise InputError(
                f"{source}: no demand zone holds bus(es) {listing(loaded)}, which have load. "
                "Add them to a zone, or set file and column under [demand] for all the rest."
            )
        zone_of[rest] = 0
    elif rest.any():
        add(rest, demand, f"{source}: demand")
    level, day_before = np.column_stack(levels), np.column_stack(days_before)
    if not demand.uncertain:
        return _with_forecasts(Demand(level, zone_of, weight, day_before=day_before), forecasts)
    scheduled = level[back - week : -week]
    if np.isnan(scheduled).any() and not period.allows_gaps:
        raise InputError(
            f"{source}: demand.uncertain needs load with no long gap in the week before the "
            f"start, {iso(period.start)}. Start later, or add data."
        )
    whole = Demand(level[back:], zone_of, weight, level[back - history : back], scheduled)
    return _with_forecasts(replace(whole, day_before=day_before), forecasts)


def _day_ahead(
    keys: FileKeys,
    names: list[str | None],
    catalog: Catalog,
    period: Period,
    where: str,
    *,
    in_mw: bool,
) -> tuple[Floats, Floats]:
    """Over the period, and by hour before it."""
    tracks = [catalog.track(keys, name, f"{where}.column", "load") for name in names]
    tracks = [in_megawatts(track, catalog.notes) if in_mw else track for track in tracks]
    before = np.sum([hours_before(track, period) for track in tracks], axis=0)
    tracks = [wrapped(track, period, keys, catalog.notes) for track in tracks]
    return np.sum([on_grid(track, period, keys, catalog.notes) for track in tracks], axis=0), before


def _with_forecasts(demand: Demand, forecasts: dict[int, tuple[Floats, Floats]]) -> Demand:
    if not forecasts:
        return demand
    known = demand.level if demand.scheduled is None else demand.scheduled
    none = np.zeros(ERROR_HISTORY_HOURS)
    both = [forecasts.get(zone, (level, none)) for zone, level in enumerate(known.T)]
    levels, errors = map(np.column_stack, zip(*both, strict=True))
    return replace(demand, day_ahead=levels, past_errors=errors)


def _zones_by_name(
    demand: DemandKeys, keys: FileKeys, catalog: Catalog, network: Network, source: str
) -> list[DemandZone]:
    """With `by`, each column is named after its area or bus: `7`, `bus 7` or its name."""
    if demand.by is None:
        return []
    keys = keys if keys.file else keys.model_copy(update={"file": ["rts-gmlc:load"]})
    zones = []
    for name in catalog.columns(keys):
        if demand.by == "bus" and without_unit(name) in network.bus_labels:
            zones.append(DemandZone(buses=[without_unit(name)], column=[name]))
        elif number := re.fullmatch(r"\D*(\d{1,15})\D*", without_unit(name)):
            at = int(number[1])
            zone = DemandZone(area=at) if demand.by == "area" else DemandZone(buses=[at])
            zones.append(zone.model_copy(update={"column": [name]}))
    if not zones:
        raise InputError(
            f"{source}: demand.by needs columns named by {demand.by} number, and the file has "
            f"{listing(map(excerpt, catalog.columns(keys)))}. Use [[demand.zones]] instead."
        )
    return zones


def _members(zone: DemandZone, network: Network, finder: BusFinder, where: str) -> Bools:
    if zone.buses is not None:
        positions = finder.positions(zone.buses, f"{where}.buses")
        return np.isin(np.arange(len(network.bus_ids)), positions)
    if zone.area not in network.area:
        areas = listing(np.unique(network.area))
        raise InputError(f"{where}: the network has no area {zone.area}. Choose from {areas}.")
    return network.area == zone.area


def _shares(load_mw: Floats, where: str) -> Floats:
    if len(load_mw) == 1:
        return np.ones(1)
    if load_mw.sum() <= 0:
        raise InputError(f"{where}: its buses have no load to share MW by. Give each a column.")
    return load_mw / load_mw.sum()


def _level(track: Track, period: Period, keys: FileKeys, notes: list[str], back: int) -> Floats:
    track = wrapped(track, period, keys, notes)
    if track.step > period.step:
        notes.append(
            f"{track.label} has {track.step / 60:g}-minute steps, coarser than the study's. "
            "Each value is held through its step."
        )
    level = on_grid(track, period, keys, notes, back)
    values = level[back : back + period.count]
    usual = np.median(values)
    if usual > 0 and (odd := np.flatnonzero((values < usual / 5) | (values > 5 * usual))).size:
        notes.append(
            f"{track.label}: {odd.size:,} value(s) are far from the usual {usual:,.4g}, first "
            f"{values[odd[0]]:,.4g} at {iso(period.start + odd[0] * period.step)}. They are used "
            "as they are; if they are faults, empty their cells."
        )
    return level


def _peak(tracks: list[Track], period: Period, notes: list[str]) -> float:
    """The highest total anywhere in the series, so that it does not change with the period."""
    total = tracks[0].values
    if len(tracks) > 1:
        first, step = tracks[0], max(tracks[0].step, period.step)
        count = int(first.ends[-1] - first.starts[0]) // step
        total = np.sum([average_onto(t, int(first.starts[0]), step, count) for t in tracks], axis=0)
    peak = float(np.nan_to_num(total).max(initial=0.0))
    if peak <= 0:
        raise InputError(f"{tracks[0].label} is never above zero. Choose a column of load.")
    usual = np.nanquantile(total, 0.99)
    if peak > 1.5 * usual:
        notes.append(
            f"{tracks[0].label}: the load is scaled by its peak of {peak:,.6g}, yet it seldom "
            f"passes {usual:,.6g}. If the peak is a fault, empty its cell: it lowers all the load."
        )
    return peak
