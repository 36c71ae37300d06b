"""The commands that look at a user's files before there is a study."""

from pathlib import Path
from typing import Annotated

import typer

from simulator.cli import options as opt
from simulator.cli import views
from simulator.cli.output import Content, respond, warn

ForOneFile = Annotated[str | None, typer.Option(hidden=True)]
Columns = Annotated[
    list[str] | None, typer.Option(help="A column to take; may be repeated, and * is any text.")
]


def example(
    folder: Annotated[Path, typer.Argument(help="Where to write them.")] = Path(),
    as_json: opt.Json = False,
) -> None:
    """Write a network and files of wind and load, to try the other commands on."""

    def work() -> Content:
        from cases.init.example_files import write_example_files

        return {"files": [str(path) for path in write_example_files(folder)]}

    respond(work, views.example, as_json=as_json)


def inspect(
    context: typer.Context,
    file: Annotated[str, typer.Argument(help="A wind or load file, or a quoted glob.")],
    timezone: opt.Timezone = None,
    date_order: opt.DateOrder = None,
    stamps: opt.Stamps = None,
    decimal: opt.Decimal = None,
    encoding: opt.Encoding = None,
    sheet: opt.Sheet = None,
    time_column: opt.TimeColumn = None,
    repeats: opt.Repeats = None,
    plot: Annotated[
        Path | None, typer.Option(help="Also draw the series, in this .html file.")
    ] = None,
    as_json: opt.Json = False,
) -> None:
    """Show how a series file is read."""

    def work() -> Content:
        from cases.series.inspection import inspect_with_tracks
        from cases.series.keys import FileKeys
        from cases.study.toml_file import validate_table

        keys = {"file": file, **opt.reading_keys(context)}
        content, tracks = inspect_with_tracks(validate_table(FileKeys, keys, "inspect"))
        if plot:
            from simulator.report.series_page import write_series_page

            content["warnings"] += write_series_page(plot, file, tracks, content["warnings"])
            content["plot"] = str(plot)
        return content

    warn(respond(work, views.inspect, as_json=as_json)["warnings"])


def init(
    context: typer.Context,
    network: opt.Network,
    wind: Annotated[str | None, typer.Option(help="Your wind file; by default RTS-GMLC.")] = None,
    demand: Annotated[str | None, typer.Option(help="Your load file; by default RTS-GMLC.")] = None,
    out: Annotated[Path, typer.Option(help="The study file to write.")] = Path("study.toml"),
    timezone: opt.Timezone = None,
    date_order: opt.DateOrder = None,
    stamps: opt.Stamps = None,
    decimal: opt.Decimal = None,
    encoding: opt.Encoding = None,
    sheet: opt.Sheet = None,
    time_column: opt.TimeColumn = None,
    repeats: opt.Repeats = None,
    wind_column: Columns = None,
    demand_column: Columns = None,
    wind_timezone: ForOneFile = None,
    wind_date_order: ForOneFile = None,
    wind_stamps: ForOneFile = None,
    wind_decimal: ForOneFile = None,
    wind_encoding: ForOneFile = None,
    wind_sheet: ForOneFile = None,
    wind_time_column: ForOneFile = None,
    wind_repeats: ForOneFile = None,
    demand_timezone: ForOneFile = None,
    demand_date_order: ForOneFile = None,
    demand_stamps: ForOneFile = None,
    demand_decimal: ForOneFile = None,
    demand_encoding: ForOneFile = None,
    demand_sheet: ForOneFile = None,
    demand_time_column: ForOneFile = None,
    demand_repeats: ForOneFile = None,
    as_json: opt.Json = False,
) -> None:
    """Write a commented study for your network and files.

    A flag that settles how a file is read applies to both. For one alone, begin it with --wind- or
    --demand-, as in --wind-timezone or --demand-stamps.
    """

    def work() -> Content:
        from cases.init.first_study import write_first_study
        from cases.init.sources import Source

        path = out / "study.toml" if out.is_dir() else out
        common = {key: text for key, text in opt.reading_keys(context).items() if key != "timezone"}
        farms, load = (
            Source(role, file, common | opt.reading_keys(context, f"{role}_"), columns or ())
            for role, file, columns in (
                ("wind", wind, wind_column),
                ("demand", demand, demand_column),
            )
        )
        return write_first_study(path, network, farms, load, timezone)

    warn(respond(work, views.init, as_json=as_json)["warnings"])
