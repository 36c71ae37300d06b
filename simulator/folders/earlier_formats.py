"""The columns of formats 1 and 2, whose folders do not list their own. This never changes."""

from collections.abc import Iterator, Sequence

import numpy as np

from cases.common.arrays import Ints
from cases.results import Quantity
from cases.system import System


def quantities_before_format_3(system: System, *, has_replays: bool) -> tuple[Quantity, ...]:
    quantities = [*_of_every_run(system), *_of_units(system), *_of_stores(system)]
    if has_replays:
        terms = tuple(f"{count:02d}" for count in range(1, 33))
        quantities += [
            Quantity("expected", "replays", ("cost",)),
            Quantity("error", "replays", terms),
        ]
    return tuple(sorted(quantities, key=lambda quantity: _ORDER.index(quantity.name)))


_ORDER = """
    flow_mw demand_mw dispatch_mw least_mw most_mw link_sent_mw link_received_mw on hours_on gap
    available failed reserve_need_mw reserve_short_mw reserve_held_mw wind_available_mw wind_used_mw
    spill_price shift_mw down_limit up_limit balancing_mw shed_mw surplus_mw charge_mw discharge_mw
    stored_mwh stored_price owed_mwh owed_price scheduled_mw reserve_deployed_mw forecast_mw
    planned_wind_mw planned_lmp realtime_lmp cost plan expected error
""".split()  # noqa: SIM905


def _of_every_run(system: System) -> Iterator[Quantity]:
    buses = system.network.bus_names
    links, farms, loads = system.links, system.farms, system.flexible
    yield Quantity("dispatch_mw", "dispatch", system.generators.names, system.generators.bus)
    yield Quantity("balancing_mw", "dispatch", system.balancing.names, system.balancing.bus)
    yield Quantity("wind_used_mw", "wind", farms.names, farms.bus)
    yield from _alike("wind", farms.names, "wind_available_mw", "spill_price")
    yield Quantity("forecast_mw", "wind", ("q05", "q25", "q50", "q75", "q95"))
    yield Quantity("planned_wind_mw", "wind", ("fleet",))
    yield Quantity("demand_mw", "demand", buses)
    yield Quantity("shift_mw", "demand", loads.names, loads.bus, -1)
    yield from _alike("demand", loads.names, "down_limit", "up_limit")
    yield Quantity("shed_mw", "demand", buses, np.arange(len(buses)))
    yield Quantity("surplus_mw", "demand", buses, np.arange(len(buses)), -1)
    yield Quantity("flow_mw", "flows", system.network.branch_names)
    yield Quantity("link_sent_mw", "flows", links.names, links.from_bus, -1)
    yield Quantity("link_received_mw", "flows", links.names, links.to_bus)
    yield from _alike("prices", buses, "planned_lmp", "realtime_lmp")
    optional = {
        "start": system.commitment.generator.size,
        "reserves": system.reserves.names,
        "cycling": system.storage.names,
        "redispatch": system.redispatch,
        "carried": system.storage.names or system.deadlines.names,
    }
    parts = "fuel", "balancing", "spill", "shift", "shed", "surplus"
    yield Quantity("cost", "costs", (*parts, *(part for part in optional if optional[part])))
    yield Quantity("plan", "costs", ("cost", "in_sample_vss"))


def _of_units(system: System) -> Iterator[Quantity]:
    def named(generators: Ints) -> tuple[str, ...]:
        return tuple(system.generators.names[at] for at in generators)

    if varying := named(system.generators.varying):
        yield from _alike("dispatch", varying, "least_mw", "most_mw")
    if system.redispatch:
        yield Quantity("scheduled_mw", "dispatch", system.generators.names)
    if committed := named(system.commitment.generator):
        yield from _alike("commitment", committed, "on", "hours_on")
        yield Quantity("gap", "commitment", ("cost", "share"))
    if failing := named(system.outages.generator):
        yield from _alike("outages", failing, "available", "failed")
    if (reserves := system.reserves).names:
        holders = *named(reserves.generator), *(system.storage.names[b] for b in reserves.battery)
        held = [reserves.names[r] for r in (*reserves.reserve, *reserves.battery_reserve)]
        holdings = tuple(map("/".join, zip(held, holders, strict=True)))
        deploys = bool(system.redispatch or reserves.battery.size)
        yield Quantity("reserve_need_mw", "reserves", reserves.names)
        yield Quantity("reserve_short_mw", "reserves", reserves.names, is_totalled=True)
        yield Quantity("reserve_held_mw", "reserves", holdings, is_totalled=deploys)
        if deploys:
            yield Quantity("reserve_deployed_mw", "reserves", holdings, is_totalled=True)


def _of_stores(system: System) -> Iterator[Quantity]:
    if names := system.storage.names:
        bus, drawn = system.storage.bus, ("dispatch", "discharged")
        yield Quantity("charge_mw", "dispatch", names, bus, -1, is_totalled=True)
        yield Quantity("discharge_mw", "dispatch", names, bus, is_totalled=True, drawn=drawn)
        yield Quantity("stored_mwh", "dispatch", names, drawn=("carried", "stored"))
        yield Quantity("stored_price", "dispatch", names)
    if names := system.deadlines.names:
        yield Quantity("owed_mwh", "demand", names, drawn=("carried", "deferred"))
        yield Quantity("owed_price", "demand", names)


def _alike(table: str, units: Sequence[str], *names: str) -> list[Quantity]:
    return [Quantity(name, table, tuple(units)) for name in names]
