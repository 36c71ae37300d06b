"""Buses, lines, transformers and links as MATPOWER's tables."""

from collections import Counter
from collections.abc import Callable
from importlib.metadata import version

import numpy as np

from cases.common.arrays import Floats
from cases.common.errors import InputError, listing
from cases.networks import tables as col
from cases.networks.pypsa.components import Components

BASE_MVA = 100.0  # PyPSA's own per-unit values are on 1 MVA
_NO_CAPACITY_MW = 1e-6  # MATPOWER's 0 would mean no limit
BusNumbers = Callable[[Components, str], Floats]


def pypsa_optimizes_with_shifts() -> bool:
    return tuple(map(int, version("pypsa").split(".")[:2])) >= (1, 3)


def bus_numbers(buses: Components, source: str) -> BusNumbers:
    number_of = {name: number for number, name in enumerate(buses.names, 1)}

    def numbers(components: Components, key: str) -> Floats:
        at_buses = components.texts(key)
        for name, bus in zip(components.names, at_buses, strict=True):
            if bus not in number_of:
                raise InputError(
                    f"{source}: of the {components.kind}, '{name}' has {key} = '{bus}', which is "
                    "no bus. Correct it."
                )
        return np.array([number_of[bus] for bus in at_buses], dtype=float)

    return numbers


def bus_table(buses: Components) -> Floats:
    table = np.zeros((len(buses), 13))
    table[:, col.BUS_ID], table[:, [col.BUS_TYPE, col.BUS_AREA]] = np.arange(len(buses)) + 1, 1
    table[:, col.VM], table[:, col.BASE_KV] = (
        buses.series("v_mag_pu_set")[0],
        buses.numbers("v_nom"),
    )
    table[:, col.VMIN], table[:, col.VMAX] = (
        buses.numbers(f"v_mag_pu_{n}") for n in ("min", "max")
    )
    return table


def branch_table(branches: Components, buses: Components, numbers: BusNumbers) -> Floats:
    """Standard types and tap ratios are already in the per-unit values."""
    table = np.zeros((len(branches), 13))
    table[:, 0], table[:, 1] = numbers(branches, "bus0"), numbers(branches, "bus1")
    is_direct = np.array(buses.texts("carrier"))[table[:, 0].astype(int) - 1] == "DC"
    for name in ("r", "x"):
        branches.texts(name)
    resistance, reactance = (BASE_MVA * branches.numbers(name) for name in ("r_pu", "x_pu"))
    table[:, col.RESISTANCE] = resistance
    table[:, col.REACTANCE] = np.where(is_direct, resistance, reactance)
    table[:, col.CHARGING] = branches.numbers("b_pu", 0.0) / BASE_MVA
    rating_mw = branches.capacity("s_nom") * branches.numbers("s_max_pu")
    branches.note(
        rating_mw == 0, "have no capacity, so as in PyPSA they hold their ends' angles equal"
    )
    table[:, col.RATE_A] = np.where(
        np.isinf(rating_mw), 0.0, np.maximum(rating_mw, _NO_CAPACITY_MW)
    )
    table[:, col.TAP] = branches.numbers("tap_ratio", 0.0)
    table[:, col.SHIFT] = branches.numbers("phase_shift", 0.0)
    if not pypsa_optimizes_with_shifts():
        branches.note(
            table[:, col.SHIFT] != 0,
            "have a phase shift. It applies here, but PyPSA's optimum ignores it before 1.3",
        )
    table[:, col.BRANCH_STATUS] = 1
    return table


def link_tables(links: Components, numbers: BusNumbers, source: str) -> tuple[Floats, Floats]:
    """dcline and dclinecost."""
    if several := [name for name, bus in zip(links.names, links.texts("bus2"), strict=True) if bus]:
        raise InputError(
            f"{source}: the links {listing(several, 5)} join more than two buses, as to another "
            "sector. Remove them, or give their electric side as generators and loads."
        )
    table, capacity_mw = np.zeros((len(links), col.LINK_LOSS_RATE + 1)), links.capacity("p_nom")
    table[:, 0], table[:, 1] = numbers(links, "bus0"), numbers(links, "bus1")
    table[:, [col.LINK_STATUS, col.LINK_FROM_VOLTAGE, col.LINK_TO_VOLTAGE]] = 1
    for column, name in ((col.LINK_MIN, "p_min_pu"), (col.LINK_MAX, "p_max_pu")):
        table[:, column] = scaled(links.numbers(name), capacity_mw)
    table[:, col.LINK_LOSS_RATE] = 1 - links.numbers("efficiency")
    return table, cost_table(links)


def as_links(branches: Floats) -> Floats:
    """A line with no impedance is bound by no angle."""
    table = np.zeros((len(branches), col.LINK_LOSS_RATE + 1))
    table[:, :2], table[:, col.LINK_STATUS] = branches[:, :2], 1
    rating_mw = np.where(branches[:, col.RATE_A] == 0, np.inf, branches[:, col.RATE_A])
    table[:, [col.LINK_MIN, col.LINK_MAX]] = np.outer(rating_mw, [-1, 1])
    return table


def cost_table(components: Components) -> Floats:
    table = np.tile([2.0, 0, 0, 3, 0, 0, 0], (len(components), 1))
    table[:, 4] = components.numbers("marginal_cost_quadratic", 0.0)
    table[:, 5] = components.numbers("marginal_cost")
    return table


def scaled(per_unit: Floats, capacity_mw: Floats) -> Floats:
    """Nothing of an infinite capacity is nothing."""
    return per_unit * np.where(per_unit == 0, 0.0, capacity_mw)


def distinct(names: dict[str, list[str]]) -> list[str]:
    """A line and a transformer may share a name, and then each gets its kind before it."""
    counts = Counter(name for own in names.values() for name in own)
    return [f"{kind} {n}" if counts[n] > 1 else n for kind, own in names.items() for n in own]
