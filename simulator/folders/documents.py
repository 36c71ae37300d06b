"""The JSON files of a run folder. Each carries the format version and a checksum."""

import hashlib
import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from cases.common.errors import InputError
from cases.common.operating_system import CLOSE_IT, may_be_open_elsewhere
from cases.common.serialization import from_plain, to_plain
from cases.results import Quantity
from cases.system import System
from optimizer.model.problem import Carried
from simulator.folders.atomic import write_json
from simulator.folders.earlier_formats import quantities_before_format_3
from simulator.loop.state import State

FORMAT_VERSION = 3
T = TypeVar("T")


@dataclass(frozen=True)
class RunInfo:
    """run.json: what was run."""

    name: str
    start: int
    hours: int  # asked for
    policies: tuple[str, ...]
    scenario_source: str
    settings: dict[str, Any]  # every key, defaults included
    input_hashes: dict[str, str]
    versions: dict[str, str]
    notes: tuple[str, ...]
    system: System
    replays: int = 0  # draws of each hour
    solved_replays: int = 0  # the most of them that a solver costs
    unused_columns: dict[str, tuple[str, ...]] = field(default_factory=dict)  # by series file
    built_in_hash: str = ""
    rounds_path: bool = False
    quantities: tuple[Quantity, ...] = ()  # the columns of its tables
    first_format: int = 2  # in which the run began, or an earlier one
    # By farm: its column's value at full output, and its capacity factor if the wind is recorded.
    full_output: tuple[float, ...] = ()
    capacity_factor: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        if not self.quantities:
            found = quantities_before_format_3(self.system, has_replays=bool(self.replays))
            object.__setattr__(self, "quantities", found)


@dataclass(frozen=True)
class Restart:
    """Where a run began to act on its own end. Extended, it goes on from here."""

    hours: int
    states: dict[str, State]


@dataclass(frozen=True)
class Stretch:
    """What is done of a partition that the run's first hours have not yet reached."""

    hours: int  # the hour after its last
    parts: tuple[int, ...]
    states: dict[str, State]


@dataclass(frozen=True)
class Seam:
    """The start of a partition. Its states are by policy, and empty until they are known."""

    hour: int
    left: dict[str, Carried] = field(default_factory=dict)  # by the partition before
    entered: dict[str, Carried] = field(default_factory=dict)  # after the warm-up
    # $ for the units that it finds on, though they were left off. Its first interval pays that.
    start_cost: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Checkpoint:
    """checkpoint.json: how far the run is. Rows that it does not count do not exist."""

    hours: int = 0
    merged_hours: int = 0  # those in the tables; the later ones are in parts
    parts: tuple[int, ...] = ()  # each part's first hour
    states: dict[str, State] = field(default_factory=dict)
    restart: Restart | None = None
    ahead: tuple[Stretch, ...] = ()
    seams: tuple[Seam, ...] = ()


def write_document(path: Path, value: Any) -> None:
    content = to_plain(value)
    document = {"format_version": FORMAT_VERSION, "sha256": _checksum(content), "content": content}
    write_json(path, document, indent=None)


def read_document(path: Path, kind: type[T]) -> T:
    try:
        document = json.loads(path.read_bytes())
        check_version(path, document["format_version"])
        if document["sha256"] != _checksum(document["content"]):
            raise ValueError("its checksum is wrong")
        return from_plain(kind, document["content"])
    except InputError:
        raise
    except (OSError, KeyError, TypeError, ValueError, AttributeError) as error:
        raise damaged(path, error) from error


def check_version(path: Path, version: int) -> None:
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and this Windshift reads up to "
            f"{FORMAT_VERSION}. Upgrade Windshift to open it."
        )


def damaged(path: Path, cause: object) -> InputError:
    if may_be_open_elsewhere(cause):
        return InputError(f"{path} cannot be read: Permission denied. {CLOSE_IT}.")
    problem = f"is damaged ({str(cause).splitlines()[0][:200]})" if path.exists() else "is missing"
    return InputError(f"{path} {problem}. Restore it from a copy, or run the study again.")


def _checksum(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
