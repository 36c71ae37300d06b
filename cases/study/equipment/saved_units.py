"""The units of a saved window, where the MATPOWER file beside it cannot describe them."""

import json
from dataclasses import dataclass, field
from pathlib import Path

from cases.common import limits
from cases.common.arrays import Ints
from cases.common.errors import InputError
from cases.common.files import read_bytes
from cases.common.serialization import from_plain
from cases.system import Commitment, Constraints, Generators, Outages, Redispatch, Reserves


@dataclass(frozen=True)
class Units:
    generators: Generators
    commitment: Commitment
    reserves: Reserves
    redispatch: Redispatch | None = None
    outages: Outages = field(default_factory=Outages)
    series_units: dict[str, Ints] | None = None
    constraints: Constraints = field(default_factory=Constraints)


def saved_units(path: Path) -> Units | None:
    data = read_bytes(path, limits.SERIES_FILE_BYTES)
    try:
        document = json.loads(data)
        return from_plain(Units, document["units"]) if "units" in document else None
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{path} is damaged. Run the study again to write it anew.") from error
