"""The commands that work on stored results."""

from pathlib import Path
from typing import Annotated

import typer

from simulator.cli import options as opt
from simulator.cli import views
from simulator.cli.output import NO_SOLUTION, Content, respond, say, warn
from simulator.cli.progress import progress_bar


def audit(
    folder: Annotated[Path, typer.Argument(help="A run's folder.")], as_json: opt.Json = False
) -> None:
    """Recheck a stored run's balance, flows, bounds, ramps, energy and cost."""

    def work() -> Content:
        from simulator.folders.audit import audit_folder

        return audit_folder(folder)

    if not respond(work, views.audit, as_json=as_json)["ok"]:
        raise SystemExit(NO_SOLUTION)


def compare(
    a: Annotated[Path, typer.Argument(help="The folder of the run to compare against.")],
    b: Annotated[Path, typer.Argument(help="The folder of the run whose saving is wanted.")],
    as_json: opt.Json = False,
) -> None:
    """Say what run B saved over run A, under each policy."""

    def work() -> Content:
        from simulator.api.runs import compare as compare_runs

        return compare_runs(a, b)

    respond(work, views.compare, as_json=as_json)


def report(
    folder: Annotated[Path, typer.Argument(help="The folder of a run, a sweep or `paper`.")],
    as_json: opt.Json = False,
) -> None:
    """Write a folder's report.html again."""

    def work() -> Content:
        from simulator.api.reports import write_report

        return {"report": str(write_report(folder))}

    respond(work, views.report, as_json=as_json)


def ac(
    folder: Annotated[Path, typer.Argument(help="A run's folder.")],
    network: Annotated[
        str | None, typer.Option(help="The run's case, for a folder that does not hold it.")
    ] = None,
    shared_slack: Annotated[
        bool, typer.Option("--shared-slack", help="Share the losses among the running units.")
    ] = False,
    enforce_q_limits: Annotated[
        bool, typer.Option("--enforce-q-limits", help="Let a voltage go at its reactive limit.")
    ] = False,
    as_json: opt.Json = False,
) -> None:
    """Solve an AC power flow for every interval and policy of a stored run."""

    def work() -> Content:
        from simulator.api.ac import check_ac

        with progress_bar("hours") as progress:
            return check_ac(
                folder, network=network, shared_slack=shared_slack,
                enforce_q_limits=enforce_q_limits, progress=progress,
            )  # fmt: skip

    def show(content: Content) -> None:
        views.ac(content)
        say(f"\nEvery interval is in {folder}/ac.parquet, and the report is {folder}/report.html")

    warn(respond(work, show, as_json=as_json)["warnings"])
