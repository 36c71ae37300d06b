"""A pandapower network, as pandapower itself prepares it for an OPF."""

import importlib
import re
from dataclasses import replace
from typing import Any

import numpy as np

from cases.common.arrays import Floats
from cases.common.errors import InputError, listing
from cases.networks import tables as col
from cases.networks.extras import reading_with
from cases.networks.tables import Case, make_case

MARK = b"pandapowerNet"
_CURE = "Check that pandapower.rundcpp runs on it, and save it with pandapower.to_json."
_UNLIMITED = 1e8  # pandapower writes 1e9 for no limit
_NOT_MODELLED = (
    "bus_dc", "line_dc", "vsc", "svc", "ssc", "tcsc", "asymmetric_load", "asymmetric_sgen",
    "controller",
)  # fmt: skip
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
        notes = _notes(net, source) + _fill_limits(net, source)
        to_ppc = importlib.import_module("pandapower.converter.pypower").to_ppc
        ppc = to_ppc(net, mode="opf", init="flat")
        fields = {name: np.array(ppc[name]).real for name in ("baseMVA", "bus", "gen", "branch")}
        numbers, names = _buses(net, len(fields["bus"]))
        if len(net.poly_cost) or len(net.pwl_cost):
            fields["gencost"] = np.array(ppc["gencost"])[: len(fields["gen"])]
        fields["dcline"] = _links(net, numbers)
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


def _links(net: Any, numbers: Floats) -> Floats:
    lines = net.dcline[net.dcline["in_service"]]
    rows = net._pd2ppc_lookups["bus"][lines[["from_bus", "to_bus"]].to_numpy(dtype=int)]
    is_joined = (rows < len(numbers)).all(axis=1)
    lines, table = lines[is_joined], np.zeros((is_joined.sum(), col.LINK_LOSS_RATE + 1))
    table[:, :2], table[:, col.LINK_STATUS] = numbers[rows[is_joined]], 1
    table[:, col.LINK_SENT] = lines["p_mw"]
    table[:, col.LINK_MAX] = lines["max_p_mw"].fillna(lines["p_mw"].abs())
    table[:, col.LINK_LOSS], table[:, col.LINK_LOSS_RATE] = (
        lines["loss_mw"],
        lines["loss_percent"] / 100,
    )
    return table


def _fill_limits(net: Any, source: str) -> list[str]:
    """A network that was built for power flows lacks the limits that an OPF needs."""
    guessed = []
    for kind in _UNITS:
        table = net[kind]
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
        for name in ("min_p_mw", "max_p_mw", "min_q_mvar", "max_q_mvar"):
            if name not in table:
                table[name] = np.nan
    if not guessed:
        return []
    return [
        f"{source}: some of its {listing(dict.fromkeys(guessed))} lack min_p_mw or max_p_mw. They "
        "run from 0 to their p_mw, and an external grid without limit. Set min_mw and max_mw in a "
        "table of units."
    ]


def _notes(net: Any, source: str) -> list[str]:
    notes = []
    if left_out := [name for name in _NOT_MODELLED if len(net.get(name, ()))]:
        notes.append(f"{source}: left out are its tables {listing(left_out)}.")
    if len(net.storage):
        notes.append(
            f"{source}: its storage has no state of charge here. Give batteries under [[storage]]."
        )
    if "dcline" in {*net.poly_cost["et"], *net.pwl_cost["et"]}:
        notes.append(f"{source}: the costs of its DC lines are left out.")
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
