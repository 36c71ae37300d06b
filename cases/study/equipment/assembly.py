"""Put a case and a study's keys together into a System."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from cases.common.arrays import Floats
from cases.common.buses import BusFinder
from cases.common.errors import InputError
from cases.networks.dc_model import build_links, build_network, resistances
from cases.networks.tables import Case
from cases.series.catalog import Catalog
from cases.study.equipment.commitment import build_commitment
from cases.study.equipment.constraints import build_constraints
from cases.study.equipment.emissions import unrated_notes, with_emissions
from cases.study.equipment.flexible import flexible_loads
from cases.study.equipment.generators import build_fleet
from cases.study.equipment.outages import build_outages
from cases.study.equipment.redispatch import build_redispatch
from cases.study.equipment.reserves import build_reserves
from cases.study.equipment.saved_units import Units, saved_units
from cases.study.equipment.security import build_security
from cases.study.equipment.series_keys import series_keys, series_units
from cases.study.equipment.unit_table import read_unit_table
from cases.study.keys import Battery, Flexible, Settings
from cases.study.profiles.values import span_of
from cases.system import (
    BalancingUnits,
    Deadlines,
    Farms,
    FlexibleLoads,
    Network,
    Prices,
    Storage,
    System,
)


def build_system(
    case: Case, settings: Settings, source: str, notes: list[str], catalog: Catalog | None = None
) -> System:
    """With no catalog, the files that the keys name are looked for beside `source`."""
    notes += case.notes
    network = build_network(case, notes)
    if settings.losses is not None:
        network = replace(network, resistance=resistances(case, notes))
    farms = settings.wind.farms
    balancing = settings.balancing
    farm_names = tuple(farm.label for farm in farms)
    _refuse_repeats(farm_names, f"{source}: wind.farms has two farms named", "Name each apart")
    finder = network.bus_finder
    by_bus = flexible_loads(settings, network, source)
    flexible = list(by_bus.values())
    flexible_buses = np.array(list(by_bus), dtype=np.int64)
    flexible_names = tuple(network.bus_names[bus] for bus in flexible_buses)
    reserves = settings.reserves
    _refuse_repeats(
        [r.name for r in reserves], f"{source}: two reserves are named", "Name each apart"
    )
    if settings.rts_gmlc and not case.units and not settings.window_file:
        notes.append(f"{source}: [rts_gmlc] is not used, since the network is no such folder.")
    storage, catalog = (
        _storage(case, settings, finder, source),
        catalog or Catalog(Path(source).parent, notes),
    )
    units = _units(case, network, storage, settings, source, catalog)
    prices = settings.prices
    system = System(
        network=network,
        generators=units.generators,
        links=build_links(case, notes),
        farms=Farms(
            names=farm_names,
            bus=finder.positions([farm.bus for farm in farms], f"{source}: wind.farms"),
            capacity_mw=np.array([farm.capacity_mw for farm in farms], dtype=float),
        ),
        flexible=FlexibleLoads(
            names=flexible_names,
            bus=flexible_buses,
            max_down_mw=_numbers([load.max_down_mw for load in flexible], np.inf),
            max_up_mw=_numbers([load.max_up_mw for load in flexible], np.inf),
        ),
        balancing=BalancingUnits(
            names=tuple(f"B{count}_bus{unit.bus}" for count, unit in enumerate(balancing, 1)),
            bus=finder.positions([unit.bus for unit in balancing], f"{source}: balancing"),
            up_mw=np.array([unit.up_mw for unit in balancing], dtype=float),
            price=np.array([unit.price for unit in balancing], dtype=float),
        ),
        prices=Prices(shift=prices.shift, shed=prices.shed, surplus=prices.surplus, co2=prices.co2),
        interval_minutes=settings.interval_minutes,
        strict=settings.strict,
        deadlines=_deadlines(flexible, flexible_names),
        storage=storage,
        security=build_security(case, network, settings.security, source, notes),
        commitment=units.commitment,
        reserves=units.reserves,
        redispatch=units.redispatch,
        outages=units.outages,
        has_day_plan=settings.has_day_plan,
    )
    if units.series_units is not None:
        return replace(system, series_units=units.series_units, constraints=units.constraints)
    system = replace(system, constraints=build_constraints(case, system, settings, source))
    return replace(system, series_units=series_units(series_keys(case, system, settings, source)))


def _units(
    case: Case,
    network: Network,
    storage: Storage,
    settings: Settings,
    source: str,
    catalog: Catalog,
) -> Units:
    if settings.window_file and (saved := saved_units(catalog.path(settings.window_file))):
        return saved
    keys, notes = settings.generators, catalog.notes
    listed = read_unit_table(settings, catalog, case)
    span = partial(span_of, settings=settings, catalog=catalog)
    fleet = build_fleet(case, keys, listed, settings.interval_minutes, source, notes, span)
    outages = build_outages(case, fleet, settings, source, notes)
    commitment = build_commitment(case, fleet, settings, outages.generator, source, notes)
    reserves = build_reserves(case, fleet, network, storage, settings, source)
    redispatch = build_redispatch(fleet.generators, reserves, settings.redispatch, source, notes)
    generators, commitment = with_emissions(case, fleet, commitment, settings.prices.co2)
    terms = (column for each in settings.constraints for column in each.terms)
    if settings.prices.co2 or any(column.startswith("co2_t") for column in terms):
        notes += unrated_notes(case, fleet, source)
    return Units(generators, commitment, reserves, redispatch, outages)


def _deadlines(flexible: Sequence[Flexible], names: Sequence[str]) -> Deadlines:
    loads = {at: load for at, load in enumerate(flexible) if load.outlasts_the_hour}
    advance_hours = np.array([load.advance_hours for load in loads.values()], dtype=np.int64)
    return Deadlines(
        names=tuple(names[at] for at in loads),
        load=np.array(list(loads), dtype=np.int64),
        hours=np.array([load.deadline_hours for load in loads.values()], dtype=np.int64),
        rebound=_numbers([load.rebound for load in loads.values()]),
        advance_hours=advance_hours if np.any(advance_hours > 1) else None,
    )


def _storage(case: Case, settings: Settings, finder: BusFinder, source: str) -> Storage:
    units = settings.storage
    names = tuple(unit.name or f"S{count}_bus{unit.bus}" for count, unit in enumerate(units, 1))
    _refuse_repeats(names, f"{source}: storage has two units named", "Name each apart")
    return Storage(
        names=names,
        bus=finder.positions([unit.bus for unit in units], f"{source}: storage"),
        power_mw=_numbers([unit.power_mw for unit in units]),
        energy_mwh=_numbers([unit.energy_mwh for unit in units]),
        charge_efficiency=_numbers([unit.charge_efficiency for unit in units]),
        discharge_efficiency=_numbers([unit.discharge_efficiency for unit in units]),
        cycling_price=_numbers([unit.cycling_cost for unit in units]),
        initial_mwh=_numbers([unit.initial * unit.energy_mwh for unit in units]),
        value=_numbers([unit.value for unit in units]),
        charge_mw=_numbers([_charge_mw(unit) for unit in units]),
        inflow_mw=_numbers([u.inflow_mw if isinstance(u.inflow_mw, float) else 0.0 for u in units]),
        standing_loss=_numbers([unit.standing_loss for unit in units]),
        final_mwh=_numbers([_final_mwh(unit, case, settings.hours) for unit in units]),
    )


def _charge_mw(unit: Battery) -> float:
    return unit.power_mw if unit.charge_mw is None else unit.charge_mw


def _final_mwh(unit: Battery, case: Case, hours: int) -> float | None:
    """Only if the study or the data gives it, or the store takes over a day to fill or to empty."""
    if unit.final is not None:
        return unit.final * unit.energy_mwh
    if unit.value is None and (data_hours := case.emptied_in_hours.get(str(unit.name))):
        return unit.initial * unit.energy_mwh * max(1 - hours / data_hours, 0.0)
    is_slow = unit.power_mw and unit.energy_mwh > 24 * min(unit.power_mw, _charge_mw(unit))
    return unit.initial * unit.energy_mwh if is_slow else None


def _numbers(values: Sequence[float | None], unset: float = np.nan) -> Floats:
    return np.array([unset if value is None else value for value in values], dtype=float)


def _refuse_repeats(items: Sequence[object], problem: str, cure: str) -> None:
    for item, count in Counter(items).items():
        if count > 1:
            raise InputError(f"{problem} {item}. {cure}.")
