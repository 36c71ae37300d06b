"""Units of power and energy, as headings state them."""

import re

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


def mw_per(unit: str, step: float) -> float:
    """An energy is that of `step` seconds."""
    return _MW[unit[0]] * (HOUR / step if unit.endswith("h") else 1)
