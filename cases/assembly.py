"""Put a case and a study's keys together into a System."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from cases.arrays import Ints
from cases.errors import InputError, listing
from cases.generators import build_generators
from cases.networks.dc_model import build_links, build_network
from cases.networks.tables import Case
from cases.settings import Settings
from cases.system import BalancingUnits, Farms, FlexibleLoads, Network, Prices, System


def build_system(case: Case, settings: Settings, source: str, notes: list[str]) -> System:
    network = build_network(case, notes)
    farms, flexible, balancing = settings.wind.farms, settings.flexible, settings.balancing
    farm_names = tuple(farm.label for farm in farms)
    _refuse_repeats(farm_names, f"{source}: wind.farms has two farms named", "Name each apart")
    flexible_buses = [load.bus for load in flexible]
    _refuse_repeats(flexible_buses, f"{source}: flexible has two entries for bus", "Keep one")
    prices = settings.prices
    return System(
        network=network,
        generators=build_generators(
            case, settings.generators, settings.interval_minutes, source, notes
        ),
        links=build_links(case, notes),
        farms=Farms(
            names=farm_names,
            bus=find_buses(network, [farm.bus for farm in farms], f"{source}: wind.farms"),
            capacity_mw=np.array([farm.capacity_mw for farm in farms], dtype=float),
        ),
        flexible=FlexibleLoads(
            names=tuple(f"bus{bus}" for bus in flexible_buses),
            bus=find_buses(network, flexible_buses, f"{source}: flexible"),
        ),
        balancing=BalancingUnits(
            names=tuple(f"B{count}_bus{unit.bus}" for count, unit in enumerate(balancing, 1)),
            bus=find_buses(network, [unit.bus for unit in balancing], f"{source}: balancing"),
            up_mw=np.array([unit.up_mw for unit in balancing], dtype=float),
            price=np.array([unit.price for unit in balancing], dtype=float),
        ),
        prices=Prices(shift=prices.shift, shed=prices.shed, surplus=prices.surplus),
        interval_minutes=settings.interval_minutes,
        strict=settings.strict,
    )


def find_buses(network: Network, numbers: Sequence[int], where: str) -> Ints:
    position_of = {number: at for at, number in enumerate(network.bus_ids.tolist())}
    for count, number in enumerate(numbers, 1):
        if number not in position_of:
            nearest = sorted(sorted(position_of, key=lambda other: abs(other - number))[:5])
            raise InputError(
                f"{where}[{count}]: bus {number} is not in the network, or is out of service. "
                f"The nearest bus numbers are {listing(nearest)}."
            )
    return np.array([position_of[number] for number in numbers], dtype=np.int64)


def _refuse_repeats(items: Sequence[object], problem: str, cure: str) -> None:
    for item, count in Counter(items).items():
        if count > 1:
            raise InputError(f"{problem} {item}. {cure}.")
