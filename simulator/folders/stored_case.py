"""network.json: the case's own tables, which hold what the DC model leaves out."""

from dataclasses import dataclass
from pathlib import Path

from cases.common.arrays import Floats
from cases.common.errors import InputError
from cases.networks.library import load_case
from cases.networks.tables import Case
from cases.study.wind_study import case_hash
from simulator.folders.documents import RunInfo, read_document, write_document

_NAME = "network.json"


@dataclass(frozen=True)
class StoredCase:
    source: str
    base_mva: float
    tables: dict[str, Floats]  # bus, gen and branch, and dcline if it has rows
    unit_names: tuple[str, ...]  # for each row of gen
    coordinates: Floats | None = None  # (row of bus, 2): longitude and latitude

    @classmethod
    def of(cls, case: Case, source: str) -> "StoredCase":
        tables = {n: t for n, t in case.tables.items() if len(t) and not n.endswith("cost")}
        return cls(source, case.base_mva, tables, tuple(case.unit_names), case.coordinates)


def write_case(folder: Path, case: StoredCase) -> None:
    write_document(folder / _NAME, case)


def read_case(folder: Path) -> StoredCase | None:
    """None for a folder from before this file."""
    return read_document(folder / _NAME, StoredCase) if (folder / _NAME).exists() else None


def find_case(folder: Path, info: RunInfo, network: str | None) -> StoredCase:
    """The folder's own; or else the one named, or that the study named, if it is the same."""
    if network is None and (stored := read_case(folder)):
        return stored
    name, problem = network or info.settings["network"], ""
    for place in [Path()] if network else [Path(), folder, *folder.resolve().parents[:2]]:
        try:
            case = load_case(name, place)
        except InputError as error:
            problem = problem or str(error)
            continue
        if case_hash(case) == info.input_hashes["network"]:
            return StoredCase.of(case, name)
        problem = f"{case.source} is not the network that was run: its numbers differ."
    raise InputError(
        f"{folder} needs its network's AC data. {problem} Give the case with --network."
    )
