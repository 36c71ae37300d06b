"""Units of power and energy, as headings state them."""

import re
from typing import Any

from cases.common.arrays import Ints
from cases.common.clock import HOUR
from cases.series.table import spaced

_MW = {"k": 1e-3, "M": 1.0, "G": 1e3}


def unit_of(heading: str) -> str:
    """`kW`, `MWh` or the like; empty if the heading states none. MWh/h is MW."""
    text = spaced(heading.replace("kW", "KW")).lower()
    found = re.search(r"(?<![a-z])([kmg])w(h?)(?![a-z])(/h)?", text)
    if found is None:
        return ""
    return found[1].upper().replace("K", "k") + "W" + ("" if found[3] else found[2])


def mw_per(unit: str, step: int | Ints) -> Any:
    """An energy is that of `step` seconds."""
    return _MW[unit[0]] * (HOUR / step if unit.endswith("h") else 1)


def without_units(heading: str) -> str:
    """`Wind [kW] North` as `Wind North`."""
    bare = re.sub(r"(?i)(?:\bin )?[(\[]?(?<![a-z])[kmg]wh?(?:/h)?(?![a-z])[)\]]?", " ", heading)
    return " ".join(re.sub(r"(?<=[a-z])[KMG]Wh?\b", "", bare).split())
