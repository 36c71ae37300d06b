"""The sections of a RAW file that bear on the dispatch, and that powerio passes over."""

import csv
import re
from collections.abc import Mapping

import numpy as np

from cases.common.arrays import Floats
from cases.networks import tables as col

_END = re.compile(r"\s*0\s*(/.*)?")
_VSC = re.compile(r"(?i)begin (vsc|voltage source)")
_CORRECTION = re.compile(r"(?i)begin (transformer )?impedance corr")
_TYPE, _SETPOINT, _FIXED_KW, _KW_PER_AMPERE, _LEAST_KW, _MVA = 1, 3, 5, 6, 7, 8
_HOLDS_VOLTAGE, _HOLDS_POWER = 1, 2
Section = list[list[str]]


def read_sections(text: str) -> tuple[Section, Section]:
    """Those of VSC lines and of impedance correction. Like powerio, it goes by their titles."""
    found: tuple[Section, Section] = [], []
    title = ""
    for line in text.splitlines():
        if _END.fullmatch(line):
            title = line
        elif not line.startswith("@!"):
            for section, mark in zip(found, (_VSC, _CORRECTION), strict=True):
                section += [_cells(line)] if mark.search(title) else []
    return found


def vsc_links(section: Section, merged: Mapping[int, int]) -> Floats:
    """Rows of dcline. Each runs either way up to its converters' rating, with the loss that it has
    at its setpoint."""
    table = np.zeros((len(section) // 3, col.LINK_LOSS_RATE + 1))
    for at, link in enumerate(table):
        line, *ends = section[3 * at : 3 * at + 3]
        converters = np.array(
            [[float(cell or 0) for cell in (*end, *[""] * 9)[:9]] for end in ends]
        )
        # The one that draws from its AC network comes first, as a link's loss is at its far end.
        drawn_mw = -converters[:, _SETPOINT] * (converters[:, _TYPE] == _HOLDS_POWER)
        converters = converters[np.argsort(-drawn_mw, kind="stable")]
        kind = converters[:, _TYPE]
        kv = converters[kind == _HOLDS_VOLTAGE, _SETPOINT].max(initial=0.0)
        set_mw = np.abs(converters[kind == _HOLDS_POWER, _SETPOINT]).max(initial=0.0)
        ka = set_mw / kv if kv else 0.0
        kw = converters[:, _FIXED_KW] + converters[:, _KW_PER_AMPERE] * 1000 * ka
        rated = converters[:, _MVA][converters[:, _MVA] > 0]
        most_mw = rated.min() if rated.size else set_mw
        link[:2] = [merged.get(int(bus), bus) for bus in converters[:, 0]]
        link[col.LINK_STATUS] = float(line[1]) > 0 and kind.all()
        link[[col.LINK_FROM_VOLTAGE, col.LINK_TO_VOLTAGE]] = 1
        link[[col.LINK_MIN, col.LINK_MAX]] = -most_mw, most_mw
        link[col.LINK_LOSS] = np.maximum(kw, converters[:, _LEAST_KW]).sum() / 1000
        link[col.LINK_LOSS] += float(line[2]) * ka**2
    return table


def _cells(line: str) -> list[str]:
    line = re.sub(r"/[^']*$", "", line).strip()
    separator = "," if "," in line else " "
    cells = csv.reader([line], delimiter=separator, quotechar="'", skipinitialspace=True)
    return [cell.strip() for cell in next(cells, [])]
