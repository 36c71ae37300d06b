"""PSS/E, PowerWorld, PSLF, UCTE, CGMES and the other formats that powerio reads."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from cases.common.arrays import Floats
from cases.common.errors import InputError
from cases.networks import tables as col
from cases.networks.extras import reading_with
from cases.networks.mfile import read_m_text
from cases.networks.psse_sections import Section, read_sections, vsc_links
from cases.networks.tables import Case

SUFFIXES = (
    ".raw", ".rawx", ".aux", ".pwb", ".epc", ".uct", ".xiidm", ".jiidm", ".xml", ".zip", ".json",
    ".cdf",
)  # fmt: skip
# What MATPOWER's format loses that we add again, or that is no part of the physics.
_NO_LOSS = re.compile(
    r"3-winding transformer\(s\) dropped|out of service (load|shunt)|EXTRAS_DROPPED"
    r"|detailed_connectivity|base frequency|coordinates|(OWNER|ZONE) section|area record"
    r"|emergency voltage band|DATA (Area|Owner|Zone|Substation|Balancing|Contingency)"
    r"|PSS/E system wide|system.wide (record|data)|RATING record"
)
_LEAST_REACTANCE = 1e-6  # per unit; a leg of a star may have none


def read_exchange_file(path: Path, source: str) -> Case:
    cure = "Save it again, as PSS/E RAW of revision 33 to 35 or as a MATPOWER case."
    with reading_with("powerio", source, cure) as powerio:
        module = powerio.parse(str(path))
        if not isinstance(module.value, powerio.BalancedNetwork):
            raise InputError(f"{source} holds no single transmission network. {cure}")
        merge = module.value.merge_buses(closed_switches=True, zero_impedance="exact")
        written = powerio.emit(powerio.PioModule.from_value(merge.network), "matpower")
        findings = [each for each in module.diagnostics if each.severity in ("warning", "error")]
        findings += written.diagnostics
        transformers, text = merge.network.transformers_3w, written.text
        links = merge.network.hvdc
        sections: tuple[Section, Section] = [], []
        if path.suffix.lower() == ".raw":
            sections = read_sections(path.read_text("latin-1"))
        vsc, corrections = sections
        more_links = vsc_links(vsc, merge.merged_buses)
        findings = [each for each in findings if not (vsc and "VSC DC LINE" in each.message)]
        joined = module.value.n_buses - merge.network.n_buses
    notes = [
        f"{source}: {d.message.rstrip('.')}."
        for d in findings
        if not _NO_LOSS.search(d.code + d.message)
    ]
    if joined:
        notes.append(
            f"{source}: {joined:,} bus(es) are merged with others, across closed switches or lines "
            "of no impedance."
        )
    if corrections:
        notes.append(
            f"{source}: its impedance correction tables are left out, so each transformer that "
            "names one has its nominal reactance at any tap. Write the corrected one in its X."
        )
    case = replace(read_m_text(text, source), lines={}, notes=tuple(dict.fromkeys(notes)))
    dcline = np.vstack(
        [_with_losses(case.tables["dcline"], links)[:, : more_links.shape[1]], more_links]
    )
    if len(dcline):
        case = replace(case, tables=case.tables | {"dcline": dcline})
    return _with_stars(case, transformers) if transformers else case


def _with_losses(dcline: Floats, links: list[dict[str, Any]]) -> Floats:
    """A one-way line with no loss of its own loses the share that it does at its setpoint."""
    dcline = dcline.copy()
    for row, link in zip(dcline, links, strict=False):
        is_lossless = not row[[col.LINK_LOSS, col.LINK_LOSS_RATE]].any()
        if is_lossless and link["pmin"] >= 0 and 0 < link["pt"] < link["pf"]:
            row[col.LINK_LOSS_RATE] = 1 - link["pt"] / link["pf"]
    return dcline


def _with_stars(case: Case, transformers: list[dict[str, Any]]) -> Case:
    """A three-winding transformer is a branch from each winding to a new bus at its star point."""
    bus, branch = case.tables["bus"], case.tables["branch"]
    row_of = {number: row for row, number in enumerate(bus[:, col.BUS_ID].tolist())}
    stars = np.zeros((len(transformers), bus.shape[1]))
    stars[:, col.BUS_ID] = bus[:, col.BUS_ID].max() + 1 + np.arange(len(stars))
    legs = np.zeros((len(transformers), 3, branch.shape[1]))
    for star, own, transformer in zip(stars, legs, transformers, strict=True):
        windings, is_on = transformer["windings"], transformer["in_service"]
        star[[col.BUS_TYPE, col.VM, col.VA]] = (
            1 if is_on else col.ISOLATED,
            transformer["star_vm"],
            transformer["star_va"],
        )
        star[col.BUS_AREA] = bus[row_of[windings[0]["bus"]], col.BUS_AREA]
        star[col.BS] = transformer["mag_b"] * case.base_mva
        pairs = np.array([complex(z["r"], z["x"]) for z in transformer["z"]])  # 1-2, 2-3 and 3-1
        impedance = pairs.sum() / 2 - np.roll(pairs, -1)
        own[:, col.TO_BUS] = star[col.BUS_ID]
        is_closed = transformer.get("extras", {}).get("winding_in_service", [True] * 3)
        own[:, col.BRANCH_STATUS] = np.logical_and(is_on, is_closed)
        own[:, col.RESISTANCE] = impedance.real
        own[:, col.REACTANCE] = np.where(
            np.abs(impedance.imag) < _LEAST_REACTANCE, _LEAST_REACTANCE, impedance.imag
        )
        columns = [col.FROM_BUS, col.RATE_A, col.RATE_B, col.RATE_C, col.TAP, col.SHIFT]
        keys = "bus", "rate_a", "rate_b", "rate_c", "tap", "shift"
        own[:, columns] = [[winding[key] for key in keys] for winding in windings]
    tables = {"bus": np.vstack([bus, stars]), "branch": np.vstack([branch, *legs])}
    names = (
        {"bus": (*case.names["bus"], *(f"star {n + 1}" for n in range(len(stars))))}
        if case.names
        else {}
    )
    return replace(case, tables=case.tables | tables, names=names)
