"""Write reference.md from the public names' docstrings: python docs/make_reference.py"""

import dataclasses
import inspect
import re
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from types import ModuleType
from typing import Any

import scenarios
import windshift

PAGE = Path(__file__).with_name("reference.md")
_HEAD = """# Python reference

Every public name. [From Python](python.md) has examples. This page is made from the docstrings by
`python docs/make_reference.py`."""


def reference() -> str:
    return "\n\n".join([_HEAD, *_entries(windshift), *_entries(scenarios)]) + "\n"


def _entries(package: ModuleType) -> Iterator[str]:
    yield f"## `{package.__name__}`"
    public = [getattr(package, name) for name in package.__all__ if not name.startswith("_")]
    for item in sorted(public, key=inspect.isclass):
        yield f"### `{item.__name__}`"
        if not inspect.isclass(item):
            yield f"`{_call(item)}`"
        yield inspect.getdoc(item) or ""
        if inspect.isclass(item) and (rows := [*_fields(item), *_members(item)]):
            yield "\n".join(["| member | meaning |", "|---|---|", *rows])


def _call(function: Any) -> str:
    signature = inspect.signature(function)
    parameters = [
        parameter.replace(annotation=parameter.empty)
        for name, parameter in signature.parameters.items()
        if name != "self"
    ]
    return f"{function.__name__}{inspect.Signature(parameters)}"


def _fields(kind: type) -> Iterator[str]:
    """The fields of the classes that users' code reads or builds, with their comments."""
    if kind not in (windshift.Request, windshift.Scenarios, windshift.Window):
        return
    source = inspect.getsource(kind)
    for field in dataclasses.fields(kind):
        lines = re.search(rf"(?:^    #.*\n)*^    {field.name}:.*", source, re.MULTILINE)
        if lines and (comment := " ".join(re.findall(r"# (.*)", lines[0]))):
            yield f"| `{field.name}` | {comment} |"


def _members(kind: type) -> Iterator[str]:
    for name, member in inspect.getmembers(kind):
        is_property = isinstance(member, property | cached_property)
        is_ours = is_property or inspect.isfunction(member) or inspect.ismethod(member)
        if is_ours and not name.startswith("_") and (text := inspect.getdoc(member)):
            yield f"| `{name if is_property else _call(member)}` | {' '.join(text.split())} |"


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
