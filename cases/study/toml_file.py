"""Find a study file, read it, apply overrides, and explain what is wrong with it."""

import copy
import dataclasses
import hashlib
import json
import re
import tomllib
import typing
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from cases.common import limits
from cases.common.errors import InputError, excerpt, suggest
from cases.common.files import decode, read_bytes
from cases.networks.library import BUILT_IN, load_case
from cases.networks.pypsa.case import is_pypsa
from cases.networks.rts_gmlc.folder import find_folder
from cases.networks.tables import Case
from cases.series.catalog import Catalog, ReadFiles
from cases.study.attachments import detach
from cases.study.keys import Settings
from cases.study.lines import with_lines_changed
from cases.study.network_keys import add_network_keys
from cases.study.rts_gmlc import add_folder_keys

Keys = typing.TypeVar("Keys", bound=BaseModel)

_BUILT_IN_FOLDER = Path(__file__).parents[1] / "studies"
# Word processors and web pages put these in place of what TOML needs.
_TYPOGRAPHY = str.maketrans({"“": '"', "”": '"', "\u2018": "'", "\u2019": "'", "\xa0": " "})
_QUOTED_PATH = re.compile(r'"([^"\n]*\\[^"\n]*)"(?=\s*(?:[,\]#]|$))')
# The keys that decide what is taken from a network's folder.
_BEFORE_THE_FOLDER = (
    "rts_gmlc", "realized", "wind.scenarios_file", "demand.file", "demand.by", "demand.peak",
)  # fmt: skip
# The built-in rts-gmlc once had these, and overrides of their keys must keep working.
_EARLIER_BALANCING = [
    {"bus": bus, "up_mw": up_mw, "price": 150}
    for bus, up_mw in ((122, 140), (303, 170), (309, 30), (317, 160))
]
_KEY_PART = r"""(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')"""
_DEEP_KEY = re.compile(
    rf"(?m)(?:^|[{{,])[ \t\[]*+(?:{_KEY_PART}[ \t]*+\.[ \t]*+){{{limits.KEY_DEPTH}}}"
)

_NO_FILE = "study"  # the name of one that is given as a dict
StudyLike = str | Path | Mapping[str, Any]


@dataclass(frozen=True)
class StudyFile:
    source: str  # as messages name it
    folder: Path  # to which its paths are relative
    settings: Settings
    # What it was made from, so that further keys act as they would have on the file.
    document: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    overrides: Mapping[str, object] = dataclasses.field(default_factory=dict)
    attached: Mapping[str, bytes] = dataclasses.field(default_factory=dict)  # files in memory

    def case(self) -> Case:
        network = self.settings.network
        case = load_case(network, self.folder, self.attached.get(network))
        return with_lines_changed(case, self.settings, self.source)

    def catalog(self, notes: list[str], read: ReadFiles | None = None) -> Catalog:
        return Catalog(self.folder, notes, read, self.attached)


def built_in_hash(file: StudyFile) -> str:
    """Of a built-in study's own keys, which a later release may change. Empty for any other."""
    if file.folder != _BUILT_IN_FOLDER:
        return ""
    return hashlib.sha256(json.dumps(file.document, sort_keys=True).encode()).hexdigest()


def has_changed_since(study: StudyLike, name: str, stored_hash: str) -> bool:
    """Whether it is the built-in study of that name, and may have had other keys when stored."""
    if str(study) != name or name not in built_in_studies() or Path(name).is_file():
        return False
    return stored_hash != built_in_hash(read_study_file(name))


def built_in_with(
    name: str, stored: Mapping[str, Any], overrides: Mapping[str, object]
) -> StudyFile:
    """With the keys that a run or a sweep stored, in place of this release's."""
    return study_file(copy.deepcopy(dict(stored)), name, _BUILT_IN_FOLDER, overrides)


def built_in_studies() -> list[str]:
    return sorted(path.stem for path in _BUILT_IN_FOLDER.glob("*.toml"))


def read_study_file(study: StudyLike, overrides: Mapping[str, object] | None = None) -> StudyFile:
    """`overrides` maps dotted keys such as `wind.scenarios` to values."""
    if isinstance(study, Mapping):
        return study_file(study, _NO_FILE, Path(), overrides)
    path = _locate(str(study))
    source = path.stem if path.parent == _BUILT_IN_FOLDER else str(path)
    document = parse_toml(decode(read_bytes(path, limits.STUDY_FILE_BYTES))[0], source)
    return study_file(document, source, path.parent, overrides)


def study_file(
    keys: Mapping[str, Any],
    source: str,
    folder: Path,
    overrides: Mapping[str, object] | None = None,
    attached: Mapping[str, bytes] | None = None,
) -> StudyFile:
    """With the keys that a network with its own series brings, which overrides can then reach."""
    files = dict(attached or {})
    document, changes = (detach(each, files, source) for each in (keys, overrides or {}))
    given = copy.deepcopy((document, changes))
    if takes_earlier_balancing(source, folder, document, changes):
        document["balancing"] = copy.deepcopy(_EARLIER_BALANCING)
    network = changes.get("network", document.get("network"))
    network = network.strip() if isinstance(network, str) and network not in BUILT_IN else ""

    def override_first(prefixes: tuple[str, ...]) -> None:
        for key in [key for key in changes if key.startswith(prefixes)]:
            _override(document, key.split("."), changes.pop(key), f"{source}: cannot set '{key}'")

    if network and (found := find_folder(network, folder)):
        override_first(_BEFORE_THE_FOLDER)
        own = {"network": network, "rts_gmlc": document.get("rts_gmlc", {})}
        if rts_gmlc := validate_table(Settings, own, source).rts_gmlc:
            add_folder_keys(document, found, rts_gmlc, source)
    elif network and is_pypsa(folder / Path(network).expanduser()):
        override_first((*_BEFORE_THE_FOLDER, "policies", "start", "timezone"))
        add_network_keys(document, load_case(network, folder, files.get(network)), source)
    return StudyFile(source, folder, validate(document, source, changes), *given, attached=files)


def takes_earlier_balancing(
    source: str, folder: Path, keys: Mapping[str, Any], overrides: Mapping[str, object]
) -> bool:
    is_built_in = source == "rts-gmlc" and folder == _BUILT_IN_FOLDER
    has_own = keys.get("balancing") or "balancing" in overrides
    return is_built_in and not has_own and any(key.startswith("balancing.") for key in overrides)


def with_overrides(file: StudyFile, overrides: Mapping[str, object]) -> StudyFile:
    earlier = {key: value for key, value in file.overrides.items() if key not in overrides}
    return study_file(
        file.document, file.source, file.folder, earlier | dict(overrides), file.attached
    )


def validate(
    document: dict[str, Any], source: str, overrides: Mapping[str, object] | None = None
) -> Settings:
    for key, value in (overrides or {}).items():
        _override(document, key.split("."), value, f"{source}: cannot set '{key}'")
    return validate_table(Settings, document, source)


def validate_table(model: type[Keys], document: Mapping[str, object], source: str) -> Keys:
    try:
        return model.model_validate(document)
    except ValidationError as error:
        # A misspelt key also shows as a missing one, and the misspelling is the cause.
        problems = sorted(error.errors(), key=lambda item: item["type"] != "extra_forbidden")
        raise InputError(f"{source}: {_explain(model, problems[0])}") from None


def _locate(study: str) -> Path:
    path = Path(study).expanduser()
    if study in built_in_studies() and not path.is_file():
        return _BUILT_IN_FOLDER / f"{study}.toml"
    if (path / "study.toml").is_file():
        return path / "study.toml"
    if not path.suffix and not path.exists():
        hint = suggest(study, built_in_studies())
        raise InputError(f"'{study}' is neither a study file nor a built-in study. {hint}")
    return path


def parse_toml(text: str, source: str) -> dict[str, Any]:
    text = "\n".join(map(_keep_backslashes, text.split("\n")))
    if deep := _DEEP_KEY.search(text):  # the parser's memory grows with the square of its parts
        raise _too_deep(f"{source}, line {text.count(chr(10), 0, deep.end()) + 1}")
    try:
        try:
            document = tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            document = tomllib.loads(text.translate(_TYPOGRAPHY))
    except (ValueError, RecursionError) as error:
        number = re.search(r"line (\d+)", str(error))
        line = f": {excerpt(text.split(chr(10))[int(number[1]) - 1])}" if number else ""
        raise InputError(
            f"{source} is not valid TOML. {error}{line}. Write one key = value a line, each key "
            "once, text in double quotes, and decimals with a point."
        ) from error
    level: list[Any] = [document]
    for _ in range(limits.KEY_DEPTH):
        inside = (node.values() if isinstance(node, dict) else node for node in level)
        level = [node for nodes in inside for node in nodes if isinstance(node, dict | list)]
    if level:
        raise _too_deep(source)
    return document


def _too_deep(place: str) -> InputError:
    return InputError(f"{place}: a key is nested over {limits.KEY_DEPTH} deep. Remove it.")


def _keep_backslashes(line: str) -> str:
    """In a Windows path, \\n and \\t start folder names; they are not escapes."""
    if not re.match(r"\s*(file|day_ahead_file|network)\s*=", line):
        return line
    return _QUOTED_PATH.sub(lambda path: '"' + re.sub(r"\\\\?", "/", path[1]) + '"', line)


def _override(node: Any, parts: list[str], value: object, where: str) -> None:
    """In a list of tables, a number picks one (from 1); with none, all are set."""
    if len(parts) > limits.KEY_DEPTH:
        raise _too_deep(excerpt(where))
    head, rest = parts[0], parts[1:]
    if isinstance(node, list):
        if not node or (head.isdecimal() and not (rest and 1 <= int(head) <= len(node))):
            raise InputError(f"{where}: the study has no such entry. Add it to the study file.")
        for entry in [node[int(head) - 1]] if head.isdecimal() else node:
            _override(entry, rest if head.isdecimal() else parts, value, where)
    elif not isinstance(node, dict):
        raise InputError(f"{where}: what stands before '{head}' is a value, not a table.")
    elif rest:
        is_list = any(head in m.model_fields and _is_list(m, head) for m in _models(Settings))
        if node.get(head) is True:  # an empty table that was switched on
            del node[head]
        _override(node.setdefault(head, [] if is_list else {}), rest, value, where)
    else:
        node[head] = value


def _is_list(model: type[BaseModel], key: str) -> bool:
    return typing.get_origin(model.model_fields[key].annotation) is list


def _explain(root: type[BaseModel], problem: Mapping[str, Any]) -> str:
    model, place = _walk(root, problem["loc"])
    if problem["type"] == "extra_forbidden":
        key = str(problem["loc"][-1])
        inside = f" in {place}" if place else ""
        return f"unknown key {excerpt(key)}{inside}. {_nearest_key(key, model)}"
    if problem["type"] == "missing":
        return f"the key '{place}' is missing. Add it."
    reason = problem["msg"].removeprefix("Value error, ").rstrip(".")
    if problem["type"] == "list_type" and isinstance(problem["input"], dict):
        return f"{place} is a list of tables. Write its heading as [[{place}]]."
    if problem["type"] == "model_type":
        return f"{place} must be a table of keys, under a heading of its own."
    if isinstance(problem["input"], dict):
        return f"{place + ': ' if place else ''}{reason}."
    reason = reason.replace("Input should", "It must")
    end = "" if reason.endswith("?") else "."
    return f"{place} = {excerpt(problem['input'])} is not allowed. {reason}{end}"


def _walk(model: type[BaseModel], location: tuple[int | str, ...]) -> tuple[type[BaseModel], str]:
    """The table that holds the place of an error, and that place as the user would write it."""
    place = ""
    for part in location:
        if isinstance(part, int):
            place += f"[{part + 1}]"
        elif part in model.model_fields:
            place += f".{part}"
            model = next(_tables_in(model.model_fields[part].annotation), model)
    return model, place.lstrip(".")


def _nearest_key(key: str, model: type[BaseModel]) -> str:
    if model is not Settings and key in Settings.model_fields:
        return "It belongs at the top of the file, above the first [heading]."
    for heading, field in Settings.model_fields.items():
        tables = _tables_in(field.annotation)
        if model is Settings and any(key in table.model_fields for table in tables):
            return f"Did you mean '{heading}.{key}'? It belongs under [{heading}]."
    longer = [name for name in model.model_fields if name.startswith(f"{key}_")]
    return f"Did you mean '{longer[0]}'?" if longer else suggest(key, model.model_fields)


def _tables_in(annotation: object) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in typing.get_args(annotation):
        yield from _tables_in(argument)


def _models(model: type[BaseModel]) -> Iterator[type[BaseModel]]:
    yield model
    for field in model.model_fields.values():
        for table in _tables_in(field.annotation):
            yield from _models(table)
