"""Each bus's demand over the study's period, from one series or one per zone."""

import re
from dataclasses import dataclass, replace

import numpy as np

from cases.arrays import Bools, Floats, Ints
from cases.assembly import find_buses
from cases.clock import DAY, iso
from cases.errors import InputError, excerpt, listing
from cases.period import Period, on_grid
from cases.series.resample import Track, average_onto
from cases.series.shelf import Shelf, inherit
from cases.series.table import without_unit
from cases.settings import DemandKeys, DemandZone, FileKeys, Settings
from cases.system import Network

_RTS_GMLC_AREAS = ["1", "2", "3"]


@dataclass(frozen=True)
class Demand:
    """A bus's demand is its weight times its zone's level."""

    level: Floats  # (interval, zone)
    zone: Ints  # (bus,)
    weight: Floats  # (bus,)

    def mw(self, intervals: slice) -> Floats:
        return self.level[intervals][:, self.zone] * self.weight

    def total_mw(self) -> Floats:
        return self.level @ np.bincount(self.zone, self.weight, self.level.shape[1])


def load_demand(
    settings: Settings, network: Network, shelf: Shelf, period: Period, source: str
) -> Demand:
    demand = settings.demand
    common = inherit(FileKeys(timezone=settings.timezone), demand)
    zone_of, weight = np.full(len(network.bus_ids), -1), network.load_mw.copy()
    levels: list[Floats] = []

    def add(members: Bools, zone: DemandZone | DemandKeys, where: str) -> None:
        keys, columns = inherit(common, zone), zone.column or demand.column
        if keys.file is None:
            keys = keys.model_copy(update={"file": ["rts-gmlc:load"]})
            columns = columns or _RTS_GMLC_AREAS
        names: list[str | None] = [*columns] if columns else [None]
        tracks = [shelf.track(keys, name, f"{where}.column", "load") for name in names]
        level = np.sum([_level(t, period, keys, demand, shelf.notes) for t in tracks], axis=0)
        if demand.in_mw:
            weight[members] = _shares(weight[members], where)
        else:
            level = level * (zone.peak or demand.peak) / _peak(tracks, period)
        zone_of[members] = len(levels)
        levels.append(level)

    zones = [*demand.zones, *_zones_by_name(demand, common, shelf, source)]
    for count, zone in enumerate(zones, 1):
        where = f"{source}: demand.zones[{count}]"
        members = _members(zone, network, where)
        if (twice := network.bus_ids[members & (zone_of >= 0)]).size:
            raise InputError(f"{where}: bus {twice[0]} is in another zone too. Keep it in one.")
        add(members, zone, where)
    rest = zone_of < 0
    if zones and not (demand.file and demand.column):
        if (loaded := network.bus_ids[rest & (weight != 0)]).size:
            raise InputError(
                f"{source}: no demand zone holds bus(es) {listing(loaded)}, which have load. "
                "Add them to a zone, or set file and column under [demand] for all the rest."
            )
        zone_of[rest] = 0
    elif rest.any():
        add(rest, demand, f"{source}: demand")
    return Demand(np.column_stack(levels), zone_of, weight)


def _zones_by_name(
    demand: DemandKeys, keys: FileKeys, shelf: Shelf, source: str
) -> list[DemandZone]:
    """With `by`, each column is named after its area or bus: `7`, `bus 7` or `area_7`."""
    if demand.by is None:
        return []
    keys = keys if keys.file else keys.model_copy(update={"file": ["rts-gmlc:load"]})
    zones = []
    for name in shelf.columns(keys):
        if number := re.fullmatch(r"\D*(\d{1,15})\D*", without_unit(name)):
            at = int(number[1])
            zone = DemandZone(area=at) if demand.by == "area" else DemandZone(buses=[at])
            zones.append(zone.model_copy(update={"column": [name]}))
    if not zones:
        raise InputError(
            f"{source}: demand.by needs columns named by {demand.by} number, and the file has "
            f"{listing(map(excerpt, shelf.columns(keys)))}. Use [[demand.zones]] instead."
        )
    return zones


def _members(zone: DemandZone, network: Network, where: str) -> Bools:
    if zone.buses is not None:
        positions = find_buses(network, zone.buses, f"{where}.buses")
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


def _level(
    track: Track, period: Period, keys: FileKeys, demand: DemandKeys, notes: list[str]
) -> Floats:
    span = int(track.ends[-1] - track.starts[0])
    lap = span // (7 * DAY) * 7 * DAY  # whole weeks, so that weekdays stay weekdays
    is_outside = period.start < track.starts[0] or period.end > track.ends[-1]
    if demand.wrap and is_outside and lap and period.end - period.start <= span + DAY:
        notes.append(
            f"{track.label} covers only {iso(track.starts[0])} to {iso(track.ends[-1])}. Outside "
            f"that it repeats every {lap // DAY} days, as demand.wrap asks."
        )
        track = _wrapped(track, period, lap)
    if track.step > period.step:
        notes.append(
            f"{track.label} has {track.step / 60:g}-minute steps, coarser than the study's. "
            "Each value is held through its step."
        )
    values = on_grid(track, period, keys, notes)
    if not demand.in_mw and np.median(values) > 0 and (dropouts := np.sum(values <= 0)):
        notes.append(f"{track.label}: {dropouts:,} value(s) of zero or less are used as they are.")
    return values


def _wrapped(track: Track, period: Period, lap: int) -> Track:
    """The track with copies of its first weeks before it, and of its last weeks after it."""
    begin, end = int(track.starts[0]), int(track.ends[-1])
    is_early, is_late = track.starts < begin + lap, track.starts >= end - lap
    laps = range((period.start - end) // lap, (period.end - begin) // lap + 2)
    pieces = [
        (is_early if turn < 0 else is_late if turn else is_early | is_late, turn * lap)
        for turn in laps
    ]
    return replace(
        track,
        starts=np.concatenate([track.starts[rows] + shift for rows, shift in pieces]),
        ends=np.concatenate([track.ends[rows] + shift for rows, shift in pieces]),
        values=np.concatenate([track.values[rows] for rows, _ in pieces]),
    )


def _peak(tracks: list[Track], period: Period) -> float:
    """The highest total anywhere in the series, so that it does not change with the period."""
    total = tracks[0].values
    if len(tracks) > 1:
        first, step = tracks[0], max(tracks[0].step, period.step)
        count = int(first.ends[-1] - first.starts[0]) // step
        total = np.sum([average_onto(t, int(first.starts[0]), step, count) for t in tracks], axis=0)
    peak = float(np.nan_to_num(total).max(initial=0.0))
    if peak <= 0:
        raise InputError(f"{tracks[0].label} is never above zero. Choose a column of load.")
    return peak
