"""A pandapower network, as pandapower itself prepares it for an OPF."""

import importlib
import re
from dataclasses import replace
from typing import Any

import numpy as np

from cases.common.arrays import Bools, Floats
from cases.common.errors import InputError, listing
from cases.networks import tables as col
from cases.networks.extras import reading_with
from cases.networks.pandapower_schema import SCHEMA
from cases.networks.schema import named
from cases.networks.tables import Case, make_case

MARK = b"pandapowerNet"
_CURE = "Check that pandapower.rundcpp runs on it, and save it with pandapower.to_json."
_UNLIMITED = 1e8  # pandapower writes 1e9 for no limit
_LIMITS = ("min_p_mw", "max_p_mw", "min_q_mvar", "max_q_mvar")
_UNITS = ("ext_grid", "gen", "sgen", "load", "storage")
_MODULE = re.compile(r'"_module\\*"\s*:\s*\\*"([^"\\.]*)')
# pandas 3 names its frames otherwise, and pandapower then does not know them.
_FRAME = re.compile(r'pandas(",\s*"_class":\s*"DataFrame")')
_DATA_MODULES = {
    "pandapower",
    "pandas",
    "numpy",
    "builtins",
    "networkx",
    "geopandas",
    "shapely",
    "geojson",
}


def read_pandapower(text: str, source: str) -> Case:
    if foreign := set(_MODULE.findall(text)) - _DATA_MODULES:  # pandapower would import them
        raise InputError(
            f"{source} holds objects of {listing(sorted(foreign))}, and no code is run for a "
            "network. Delete its controllers, and save it again."
        )
    with reading_with("pandapower", source, _CURE) as pandapower:
        net = pandapower.from_json_string(_FRAME.sub(r"pandas.core.frame\1", text))
        pandapower.convert_format(net)
        notes = _notes(net, source, pandapower.create_empty_network()) + _fill_limits(net, source)
        link_costs = _taken_link_costs(net, source, notes)
        to_ppc = importlib.import_module("pandapower.converter.pypower").to_ppc
        ppc = to_ppc(net, mode="opf", init="flat")
        fields = {name: np.array(ppc[name]).real for name in ("baseMVA", "bus", "gen", "branch")}
        numbers, names = _buses(net, len(fields["bus"]))
        if len(net.poly_cost) or len(net.pwl_cost):
            fields["gencost"] = np.array(ppc["gencost"])[: len(fields["gen"])]
        fields["dcline"], own = _links(net, numbers)
        if link_costs.any():
            fields["dclinecost"] = np.column_stack(
                [np.tile([2, 0, 0, 3], (own.sum(), 1)), link_costs[own]]
            )
        _rate_for_outages(net, ppc, fields["branch"])
        if (count := int(net.bus["in_service"].sum()) - np.isin(numbers, net.bus.index).sum()) > 0:
            notes.append(
                f"{source}: {count:,} bus(es) are cut off, or merged across closed switches with "
                "one of a lower index."
            )
    bus, gen, branch = fields["bus"][:, :13], fields["gen"][:, :21], fields["branch"][:, :13]
    for table, columns in ((bus, [0]), (gen, [0]), (branch, [0, 1])):
        table[:, columns] = numbers[table[:, columns].astype(int)]
    limits = gen[:, [col.PMAX, col.PMIN]]
    gen[:, [col.PMAX, col.PMIN]] = np.where(
        np.abs(limits) > _UNLIMITED, np.copysign(np.inf, limits), limits.round(8)
    )
    branch[:, col.RATE_A] = np.nan_to_num(branch[:, col.RATE_A])
    gen[:, col.QG] = np.nan_to_num(gen[:, col.QG])
    case = make_case(source, fields | {"bus": bus, "gen": gen, "branch": branch})
    return replace(case, notes=tuple(notes), names={"bus": names})


def _buses(net: Any, count: int) -> tuple[Floats, tuple[str, ...]]:
    """Each keeps its index. Those that pandapower adds, as at a star point, come after the last."""
    numbers = net.bus.index.max() + 1.0 + np.arange(count)
    names = [""] * count
    for index, name in net.bus["name"].sort_index(ascending=False).items():
        if 0 <= (row := net._pd2ppc_lookups["bus"][index]) < count:
            numbers[row], names[row] = index, name if isinstance(name, str) else ""
    return numbers, tuple(
        name or f"{number:.0f}" for name, number in zip(names, numbers, strict=True)
    )


def _links(net: Any, numbers: Floats) -> tuple[Floats, Bools]:
    """And which rows of dcline they are. One whose p_mw is not above 0 runs backward."""
    rows = net._pd2ppc_lookups["bus"][net.dcline[["from_bus", "to_bus"]].to_numpy(dtype=int)]
    is_used = net.dcline["in_service"].to_numpy(dtype=bool) & (rows < len(numbers)).all(axis=1)
    lines = net.dcline[is_used]
    ends = numbers[rows[is_used]]
    table = np.zeros((len(lines), col.LINK_LOSS_RATE + 1))
    table[:, :2] = np.where(lines[["p_mw"]].to_numpy() > 0, ends, ends[:, ::-1])
    table[:, col.LINK_STATUS] = 1
    table[:, col.LINK_SENT] = lines["p_mw"].abs()
    table[:, col.LINK_MAX] = lines["max_p_mw"].fillna(lines["p_mw"].abs())
    table[:, col.LINK_LOSS] = lines["loss_mw"]
    table[:, col.LINK_LOSS_RATE] = lines["loss_percent"] / 100
    return table, is_used


def _taken_link_costs(net: Any, source: str, notes: list[str]) -> Floats:
    """(row of dcline, 3), the highest power first. Left in, they would replace a generator's."""
    own = net.poly_cost[net.poly_cost["et"] == "dcline"].set_index("element")
    terms = own[["cp2_eur_per_mw2", "cp1_eur_per_mw", "cp0_eur"]].reindex(net.dcline.index)
    quadratic, linear, constant = terms.fillna(0.0).to_numpy(dtype=float).T
    # The cost is of the power drawn at from_bus, which is slope × sent + offset.
    is_forward = net.dcline["p_mw"].to_numpy() > 0
    slope = np.where(is_forward, 1.0, net.dcline["loss_percent"] / 100 - 1)
    offset = np.where(is_forward, 0.0, net.dcline["loss_mw"])
    constant = constant + (quadratic * offset + linear) * offset
    linear = (2 * quadratic * offset + linear) * slope
    costs = np.column_stack([quadratic * slope**2, linear, constant])
    if (net.pwl_cost["et"] == "dcline").any():
        notes.append(f"{source}: the piecewise costs of its DC lines are left out. Use poly_cost.")
    for name in ("poly_cost", "pwl_cost"):
        net[name] = net[name][net[name]["et"] != "dcline"]
    return costs


def _rate_for_outages(net: Any, ppc: Any, branch: Floats) -> None:
    """Its rateC is the loading that pandapower's contingency analysis allows."""
    is_kept = ppc["internal"]["branch_is"]
    factor = np.zeros(len(is_kept))
    for kind, (first, end) in net._pd2ppc_lookups["branch"].items():
        if kind in ("line", "trafo", "trafo3w"):
            limits = net[kind].reindex(
                columns=["max_loading_percent_nminus1", "max_loading_percent"]
            )
            after, before = limits.to_numpy(dtype=float).T
            factor[first:end] = np.resize(np.nan_to_num(after / before), end - first)
    factor = factor[is_kept]
    branch[factor > 0, col.RATE_C] = (factor * branch[:, col.RATE_A])[factor > 0]


def _fill_limits(net: Any, source: str) -> list[str]:
    """A network that was built for power flows lacks the limits that an OPF needs."""
    guessed = []
    for kind in _UNITS:
        table = net[kind]
        for name in table.columns.intersection(_LIMITS):  # a column of None has no type
            table[name] = table[name].astype(float)
        if "controllable" in table:
            table["controllable"] = table["controllable"].fillna(kind == "gen").astype(bool)
        is_free = table.get("controllable", default=kind == "gen") | (kind == "ext_grid")
        most_mw = np.nan if kind == "ext_grid" else table["p_mw"]
        for name, default in (("min_p_mw", 0.0), ("max_p_mw", most_mw)):
            given = table.reindex(columns=[name])[name].astype(float)
            is_missing = given.isna() & is_free & table["in_service"]
            if is_missing.any() and not (
                kind == "ext_grid" and len(net.poly_cost) + len(net.pwl_cost)
            ):
                table[name] = given.mask(is_missing, default)
                guessed.append(kind)
        for name in _LIMITS:
            if name not in table:
                table[name] = np.nan
    if not guessed:
        return []
    return [
        f"{source}: some of its {listing(dict.fromkeys(guessed))} lack min_p_mw or max_p_mw. They "
        "run from 0 to their p_mw, and an external grid without limit. Set min_mw and max_mw in a "
        "table of units."
    ]


def _left_out(net: Any, source: str, empty: Any) -> list[str]:
    """`empty` is a new network. A table or a column that it lacks is the user's own."""
    notes = []
    for kind, blank in empty.items():
        table = net.get(kind)
        if (
            not hasattr(blank, "columns")
            or kind.startswith(("res_", "_"))
            or kind in SCHEMA.harmless
        ):
            continue
        if table is not None and "in_service" in table:
            table = table[table["in_service"].astype(bool)]
        if table is None or not len(table):
            continue
        size_mw = table.filter(regex=r"^p(_[abc])?_mw$").astype(float).sum(axis=1).to_numpy()
        names = list(map(str, table.index))
        if kind not in SCHEMA.components:
            some = named(kind, names, np.ones(len(table), dtype=bool), size_mw)
            meaning = SCHEMA.left_out.get(kind, "which Windshift does not know")
            notes.append(f"{source}: {some}, {meaning}, are left out.")
            continue
        known = SCHEMA.components[kind]
        for name in table.columns.intersection(blank.columns):
            is_set = (table[name].notna() & (table[name] != 0)).to_numpy()
            if is_set.any() and not known.is_read(name):
                some = named(kind, names, is_set, size_mw)
                notes.append(f"{source}: {some} {known.left_out_words(name)}.")
    return notes


def _notes(net: Any, source: str, empty: Any) -> list[str]:
    notes = _left_out(net, source, empty)
    unlimited = [
        name
        for name in ("line", "trafo", "trafo3w")
        if net[name].reindex(columns=["max_loading_percent"]).isna().any(axis=None)
    ]
    if unlimited:
        notes.append(
            f"{source}: some of its {listing(unlimited)} have no max_loading_percent, so no limit, "
            "as in pandapower's OPF. Set it to 100 to hold them to their ratings."
        )
    return notes
