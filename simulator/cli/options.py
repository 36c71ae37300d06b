"""Options that several commands share."""

import os
import tomllib
from pathlib import Path
from typing import Annotated

import typer

from cases.common.errors import InputError

StudyName = Annotated[str, typer.Argument(help="A study file, or a built-in study's name.")]
Network = Annotated[str, typer.Argument(help="A case's name, or a network's file or folder.")]
Days = Annotated[float | None, typer.Option(help="Days to go through.")]
Start = Annotated[str | None, typer.Option(help="First hour, as 2020-04-01 or 2020-04-01T06:00.")]
Seed = Annotated[int | None, typer.Option(help="Seed of all random draws.")]
Count = Annotated[int | None, typer.Option("--scenarios", help="Scenarios per hour.")]
Policies = Annotated[str | None, typer.Option(help="Policies to compare, with commas between.")]
Realized = Annotated[str | None, typer.Option(help="The real wind: recorded or sampled.")]
Replays = Annotated[
    int | None,
    typer.Option(help="Fresh draws of each hour's wind, for expected savings; 0 for none."),
]
Engine = Annotated[str | None, typer.Option(help="fast or pyomo.")]
Solver = Annotated[
    str | None, typer.Option(help="highs, piqp or clarabel; with pyomo, any that it knows.")
]
Out = Annotated[Path | None, typer.Option(help="Folder to write; by default a new one in runs/.")]
Resume = Annotated[bool, typer.Option("--resume", help="Go on with what is in the folder.")]
Workers = Annotated[
    int | None, typer.Option(min=1, help="Processes to use; by default one a core.")
]
Scheduler = Annotated[str | None, typer.Option(help="Run on the Dask cluster at this address.")]
Verbose = Annotated[bool, typer.Option("--verbose", help="Show HiGHS's log on standard error.")]
Sets = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Set any study key, as prices.spill=5."),
]
Timezone = Annotated[
    str | None, typer.Option(help="Zone of timestamps with no offset, as Europe/Paris or +01:00.")
]
DateOrder = Annotated[str | None, typer.Option(help="dmy, mdy or ymd, if the dates do not show.")]
Stamps = Annotated[str | None, typer.Option(help="Whether stamps mark an interval's start or end.")]
Decimal = Annotated[str | None, typer.Option(help="The decimal mark, if the numbers do not show.")]
Encoding = Annotated[str | None, typer.Option(help="A code page such as cp1250.")]
Sheet = Annotated[str | None, typer.Option(help="A workbook's sheet.")]
TimeColumn = Annotated[str | None, typer.Option(help="The column of times, if there are several.")]
Repeats = Annotated[
    str | None, typer.Option(help="For differing rows of one time: first, last, mean or sum.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]


def worker_count(given: int | None) -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return given or cores or 1


def overrides(sets: list[str] | None, **flags: object) -> dict[str, object]:
    """Study keys from `--set`, and from the flags that were given."""
    keys = {key: parse_value(text) for key, text in map(split_assignment, sets or [])}
    if isinstance(policies := flags.get("policies"), str):
        flags["policies"] = [name.strip() for name in policies.split(",") if name.strip()]
    flags["wind.scenarios"] = flags.pop("scenarios", None)
    return keys | {key: value for key, value in flags.items() if value is not None}


def reading_keys(context: typer.Context, prefix: str = "") -> dict[str, object]:
    """The flags given that settle how a series file is read."""
    from cases.series.keys import FileKeys

    given = {name: context.params.get(prefix + name) for name in FileKeys.model_fields}
    return {name: text for name, text in given.items() if name != "file" and text is not None}


def split_assignment(text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not (key.strip() and equals and value.strip()):
        raise InputError(f"--set {text}: write KEY=VALUE, as in wind.scenarios=50.")
    return key.strip(), value.strip()


def parse_value(text: str) -> object:
    """As TOML reads it; a bare word is text."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        try:
            return float(text)  # TOML refuses .5
        except ValueError:
            return text


def parse_values(text: str) -> list[object]:
    """Values with commas between. A comma inside brackets or quotes belongs to its value."""
    values = parse_value(f"[{text}]")
    if isinstance(values, list):
        return values
    words = [word.strip() for word in text.split(",") if word.strip()]
    shares = {word: parse_value(word[:-1]) for word in words if word.endswith("%")}
    return [
        share / 100 if isinstance(share := shares.get(word), int | float) else parse_value(word)
        for word in words
    ]
