"""Buses, lines, transformers and links as MATPOWER's tables."""

import re
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np

from cases.common.arrays import Bools, Floats
from cases.common.errors import InputError, listing
from cases.networks import tables as col
from cases.networks.graph import bridges
from cases.networks.pypsa.components import Components, level, release, varies
from cases.networks.pypsa.series import SeriesKeys

BASE_MVA = 100.0  # PyPSA's own per-unit values are on 1 MVA
_NO_CAPACITY_MW = 1e-6  # MATPOWER's 0 would mean no limit
_COUPLER_SHARE = 1e-6  # of the least other reactance
Entry = dict[str, Any]
BusNumbers = Callable[[Components, str], Floats]


def pypsa_optimizes_with_shifts() -> bool:
    return release() >= (1, 3)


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


def branch_table(
    branches: Components, buses: Components, numbers: BusNumbers, *, has_angle_limits: bool
) -> Floats:
    """Standard types are already in the per-unit values."""
    table = np.zeros((len(branches), 13))
    table[:, 0], table[:, 1] = numbers(branches, "bus0"), numbers(branches, "bus1")
    is_direct = np.array(buses.texts("carrier"))[table[:, 0].astype(int) - 1] == "DC"
    resistance, reactance = (BASE_MVA * branches.numbers(name) for name in ("r_pu", "x_pu"))
    tap = branches.numbers("tap_ratio", 0.0)
    # PyPSA optimizes with the reactance from before its conversion of a T model to a pi model.
    has_shunt = (branches.numbers("b", 0.0) != 0) | (branches.numbers("g", 0.0) != 0)
    before = BASE_MVA * branches.numbers("x_pu_eff") / np.where(tap == 0, 1.0, tap)
    reactance = np.where(has_shunt & (tap != 0), before, reactance)
    is_built = branches.numbers("num_parallel", 1.0) != 0
    is_built |= np.isfinite(reactance)
    resistance = np.where(is_built, resistance, 0.0)
    reactance = np.where(is_built, reactance, 1.0)
    table[:, col.RESISTANCE] = resistance
    table[:, col.REACTANCE] = np.where(is_direct, resistance, reactance)
    table[:, col.CHARGING] = branches.numbers("b_pu", 0.0) / BASE_MVA
    rating_mw = branches.capacity("s_nom") * level(branches.series("s_max_pu"))
    branches.note(
        is_built & (rating_mw == 0),
        "have no capacity, so as in PyPSA they hold their ends' angles equal",
    )
    table[:, col.RATE_A] = np.where(
        np.isinf(rating_mw), 0.0, np.maximum(rating_mw, _NO_CAPACITY_MW)
    )
    table[:, col.TAP] = tap
    table[:, col.SHIFT] = branches.numbers("phase_shift", 0.0)
    if not pypsa_optimizes_with_shifts():
        branches.note(
            table[:, col.SHIFT] != 0,
            "have a phase shift. It applies here, but PyPSA's optimum ignores it before 1.3",
        )
    table[:, col.BRANCH_STATUS] = is_built
    degrees = branches.numbers("v_ang_max", np.inf)
    is_limited = np.isfinite(degrees) & (branches.kind == "lines")
    if has_angle_limits:
        table[is_limited, col.ANGLE_MIN] = -degrees[is_limited]
        table[is_limited, col.ANGLE_MAX] = degrees[is_limited]
    else:
        branches.note(is_limited, "have a v_ang_max, which is left out, as in PyPSA before 1.4")
    return table


def rating_changes(branches: Components, names: list[str], series: SeriesKeys) -> list[Entry]:
    """Entries of [[lines]], for the ratings that vary in time."""
    rating_mw = np.maximum(
        branches.capacity("s_nom") * branches.series("s_max_pu"), _NO_CAPACITY_MW
    )
    return [
        {"name": names[at], "rating_mw": series.add("rating_mw", names[at], rating_mw[:, at])}
        for at in np.flatnonzero(varies(rating_mw))
    ]


def with_couplers(branch: Floats) -> tuple[Floats, Bools]:
    """A branch with no reactance holds its ends' angles equal, which matters only in a loop. There
    it gets a tiny one, and the others are free, as links are. Returns which those are."""
    is_zero = branch[:, col.REACTANCE] == 0
    is_free = is_zero.copy()
    if is_zero.any():
        on = np.flatnonzero(branch[:, col.BRANCH_STATUS])
        is_free &= np.isin(np.arange(len(branch)), on[list(bridges(*branch[on, :2].T))])
        least = np.abs(branch[~is_zero, col.REACTANCE]).min(initial=1.0)
        branch = branch.copy()
        branch[is_zero & ~is_free, col.REACTANCE] = max(_COUPLER_SHARE * least, 1e-11)
    return branch, is_free


def link_tables(links: Components, numbers: BusNumbers, source: str) -> tuple[Floats, Floats]:
    """dcline and dclinecost."""
    ports = [links.texts(key) for key in links.columns if re.fullmatch(r"bus([2-9]|\d\d+)", key)]
    if several := [name for name, *buses in zip(links.names, *ports, strict=True) if any(buses)]:
        raise InputError(
            f"{source}: the links {listing(several, 5)} join more than two buses, as to another "
            "sector. Remove them, or give their electric side as generators and loads."
        )
    table = np.zeros((len(links), col.LINK_LOSS_RATE + 1))
    table[:, 0], table[:, 1] = numbers(links, "bus0"), numbers(links, "bus1")
    table[:, [col.LINK_STATUS, col.LINK_FROM_VOLTAGE, col.LINK_TO_VOLTAGE]] = 1
    table[:, col.LINK_MIN], table[:, col.LINK_MAX] = map(level, _link_limits_mw(links))
    table[:, col.LINK_LOSS_RATE] = 1 - links.numbers("efficiency")
    return table, cost_table(links, links.numbers("marginal_cost"))


def link_changes(links: Components, names: list[str], series: SeriesKeys) -> list[Entry]:
    """Entries of [[links]], for the limits that vary in time."""
    return [
        {"name": names[at], key: series.add(f"link_{key}", names[at], mw[:, at])}
        for key, mw in zip(("min_mw", "max_mw"), _link_limits_mw(links), strict=True)
        for at in np.flatnonzero(varies(mw))
    ]


def _link_limits_mw(links: Components) -> list[Floats]:
    set_mw = links.series("p_set")
    ends = (scaled(links.series(n), links.capacity("p_nom")) for n in ("p_min_pu", "p_max_pu"))
    return [np.where(np.isnan(set_mw), mw, set_mw) for mw in ends]


def as_links(branches: Floats) -> Floats:
    """A line with no impedance is bound by no angle."""
    table = np.zeros((len(branches), col.LINK_LOSS_RATE + 1))
    table[:, :2], table[:, col.LINK_STATUS] = branches[:, :2], 1
    rating_mw = np.where(branches[:, col.RATE_A] == 0, np.inf, branches[:, col.RATE_A])
    table[:, [col.LINK_MIN, col.LINK_MAX]] = np.outer(rating_mw, [-1, 1])
    return table


def cost_table(components: Components, price: Floats) -> Floats:
    table = np.tile([2.0, 0, 0, 3, 0, 0, 0], (len(components), 1))
    table[:, 4] = components.numbers("marginal_cost_quadratic", 0.0)
    table[:, 5] = price
    return table


def scaled(per_unit: Floats, capacity_mw: Floats) -> Floats:
    """Nothing of an infinite capacity is nothing."""
    return per_unit * np.where(per_unit == 0, 0.0, capacity_mw)


def distinct(names: dict[str, list[str]]) -> list[str]:
    """A line and a transformer may share a name, and then each gets its kind before it."""
    counts = Counter(name for own in names.values() for name in own)
    return [f"{kind} {n}" if counts[n] > 1 else n for kind, own in names.items() for n in own]
