"""The commands."""

from pathlib import Path
from typing import Annotated

import typer

from cases.common.operating_system import command_line
from simulator.cli import data_commands, folder_commands, views
from simulator.cli import options as opt
from simulator.cli.output import NO_SOLUTION, Content, respond, say, warn
from simulator.cli.progress import progress_bar
from simulator.execution.choice import head_start
from simulator.version import __version__

app = typer.Typer(
    help="Windshift: what stochastic dispatch and flexible demand really save, out of sample.\n\n"
    "With no command it does `run`, and with no study it runs new-england.",
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
_RESUME_HINT = "What was finished is kept: the same command with --resume goes on."


def _show_version(is_asked: bool) -> None:
    if is_asked:
        say(f"windshift {__version__}")
        raise typer.Exit


@app.callback()
def _before_any_command(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Holds the options that belong to no command."""


@app.command("run")
def run(
    study: opt.StudyName = "new-england",
    days: opt.Days = None,
    start: opt.Start = None,
    seed: opt.Seed = None,
    scenarios: opt.Count = None,
    policies: opt.Policies = None,
    realized: opt.Realized = None,
    replays: opt.Replays = None,
    engine: opt.Engine = None,
    solver: opt.Solver = None,
    sets: opt.Sets = None,
    out: opt.Out = None,
    resume: opt.Resume = False,
    workers: opt.Workers = None,
    scheduler: opt.Scheduler = None,
    verbose: opt.Verbose = False,
    with_ac: Annotated[bool, typer.Option("--ac", help="Then check it on the AC network.")] = False,
    as_json: opt.Json = False,
) -> None:
    """Simulate a study hour by hour and compare the policies."""
    folder = out

    def work() -> Content:
        nonlocal folder
        keys = opt.overrides(
            sets, days=days, start=start, seed=seed, scenarios=scenarios, policies=policies,
            realized=realized, replays=replays, engine=engine, solver=solver,
        )  # fmt: skip
        count = opt.worker_count(workers)
        with progress_bar("hours") as progress, head_start(1 if scheduler else count):
            from cases.study.loading import load_study
            from simulator.api.ac import check_ac, require_checkable
            from simulator.api.runs import simulate
            from simulator.folders.resuming import as_it_began, choose_folder

            begun = (
                as_it_began(out or choose_folder(study, resume=True), study, keys)
                if resume
                else None
            )
            loaded = begun or load_study(study, keys)
            folder = out or choose_folder(loaded.name, resume=resume)
            if with_ac:
                require_checkable(loaded)
            results = simulate(
                loaded, folder, resume=resume, workers=count, scheduler=scheduler, progress=progress
            )
            return results.summary | (
                {"ac": check_ac(folder, progress=progress)} if with_ac else {}
            )

    def show(summary: Content) -> None:
        flags = {
            "start": start, "seed": seed, "scenarios": scenarios, "policies": policies,
            "realized": realized, "replays": replays, "engine": engine, "solver": solver,
            "out": folder,
        }  # fmt: skip
        given = [*flags.items(), *(("set", each) for each in sets or ())]
        words = [w for flag, value in given if value is not None for w in (f"--{flag}", value)]
        views.run(summary, folder, command_line("windshift", "run", study, *words))

    summary = respond(work, show, as_json=as_json, hint=_RESUME_HINT, verbose=verbose)
    warn(summary["ac"]["warnings"] if with_ac else [])


@app.command("solve")
def solve(
    study: opt.StudyName,
    scenarios_file: Annotated[
        Path | None, typer.Option(help="Wind in MW; by default scenarios.csv beside the study.")
    ] = None,
    profile: Annotated[
        Path | None, typer.Option(help="Demand factors; by default profile.csv beside the study.")
    ] = None,
    engine: opt.Engine = None,
    solver: opt.Solver = None,
    write_model: Annotated[
        Path | None, typer.Option(help="Also write the Pyomo model as .lp, .mps or .nl.")
    ] = None,
    sets: opt.Sets = None,
    verbose: opt.Verbose = False,
    as_json: opt.Json = False,
) -> None:
    """Solve one window from a scenario file and a demand profile."""

    def work() -> Content:
        from cases.study.toml_file import read_study_file
        from simulator.running.one_window import solve_window

        keys = opt.overrides(sets, engine=engine, solver=solver)
        return solve_window(read_study_file(study, keys), scenarios_file, profile, write_model)

    warn(respond(work, views.solve, as_json=as_json, verbose=verbose)["warnings"])


@app.command("opf")
def opf(
    network: opt.Network,
    at: Annotated[
        str | None, typer.Option(help="For a network with series: the time, as 2020-04-01T06:00.")
    ] = None,
    units: Annotated[str | None, typer.Option(help="A table of units, as for their costs.")] = None,
    losses: Annotated[bool, typer.Option("--losses", help="With quadratic line losses.")] = False,
    engine: opt.Engine = None,
    solver: opt.Solver = None,
    as_json: opt.Json = False,
) -> None:
    """Solve one period of plain DC OPF, with no shedding."""

    def work() -> Content:
        from simulator.running.one_window import solve_opf

        keys = opt.overrides(None, engine=engine, solver=solver)
        return solve_opf(network, keys, at, units, has_losses=losses)

    warn(respond(work, views.opf, as_json=as_json)["warnings"])


@app.command("commit")
def commit(
    file: Annotated[
        str, typer.Argument(help="A PGLib-UC file, or a name such as rts_gmlc/2020-07-06.")
    ],
    gap: Annotated[float, typer.Option(help="The gap to prove: 0.005 for 0.5%.")] = 0.005,
    solver: Annotated[
        str | None, typer.Option(help="Any MILP solver that Pyomo knows; by default highs.")
    ] = None,
    verbose: opt.Verbose = False,
    as_json: opt.Json = False,
) -> None:
    """Solve a unit commitment instance in PGLib-UC's format."""

    def work() -> Content:
        from simulator.running.one_instance import commit_instance

        with progress_bar(""):
            return commit_instance(file, gap, solver)

    warn(respond(work, views.commit, as_json=as_json, verbose=verbose)["warnings"])


app.command("compare")(folder_commands.compare)
app.command("audit")(folder_commands.audit)
app.command("ac")(folder_commands.ac)
app.command("example")(data_commands.example)
app.command("inspect")(data_commands.inspect)
app.command("init")(data_commands.init)


@app.command("score")
def score(
    study: opt.StudyName = "new-england",
    days: opt.Days = None,
    start: opt.Start = None,
    seed: opt.Seed = None,
    scenarios: opt.Count = None,
    day_ahead: Annotated[
        bool, typer.Option("--day-ahead", help="Also score the day-ahead wind scenarios.")
    ] = False,
    sets: opt.Sets = None,
    as_json: opt.Json = False,
) -> None:
    """Score the wind model, and uncertain demand, out of sample against simple baselines."""

    def work() -> Content:
        from cases.study.toml_file import read_study_file
        from simulator.forecasting.scoring import score_study

        keys = opt.overrides(sets, days=days, start=start, seed=seed, scenarios=scenarios)
        with progress_bar("hours") as progress:
            return score_study(
                read_study_file(study, keys | {"realized": "recorded"}),
                progress,
                day_ahead=day_ahead,
            )

    warn(respond(work, views.score, as_json=as_json)["warnings"])


@app.command("scenarios")
def export(
    at: Annotated[str, typer.Option(help="The hour's start, as 2020-04-01T06:00.")],
    study: opt.StudyName = "new-england",
    out: Annotated[Path, typer.Option(help="The CSV file to write.")] = Path("scenarios.csv"),
    start: opt.Start = None,
    seed: opt.Seed = None,
    scenarios: opt.Count = None,
    realized: opt.Realized = None,
    sets: opt.Sets = None,
    as_json: opt.Json = False,
) -> None:
    """Write one hour's scenarios in the form that `solve` reads."""

    def work() -> Content:
        from simulator.forecasting.scoring import export_scenarios

        keys = opt.overrides(sets, start=start, seed=seed, scenarios=scenarios, realized=realized)
        return export_scenarios(study, keys, at, out)

    warn(respond(work, views.scenarios, as_json=as_json)["warnings"])


@app.command("sweep")
def sweep(
    study: opt.StudyName = "new-england",
    sets: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=A,B", help="An axis, as wind.scenarios=20,50,100."),
    ] = None,
    flexibility: Annotated[
        str | None, typer.Option(help="Shares of every flexible load, as 0,0.1,0.2 or 10%,20%.")
    ] = None,
    penetration: Annotated[
        str | None, typer.Option(help="Wind's shares of installed capacity, as 0.1,0.2.")
    ] = None,
    replications: Annotated[int, typer.Option(min=1, help="Runs a point, each with its seed.")] = 1,
    half_width: Annotated[
        float | None, typer.Option(help="Add replications until the VSS is ± this % of the cost.")
    ] = None,
    max_replications: Annotated[int, typer.Option(help="The most that --half-width takes.")] = 100,
    keep_runs: Annotated[bool, typer.Option("--keep-runs", help="Keep each run's tables.")] = False,
    scheduler: opt.Scheduler = None,
    verbose: opt.Verbose = False,
    workers: opt.Workers = None,
    days: opt.Days = None,
    start: opt.Start = None,
    seed: opt.Seed = None,
    scenarios: opt.Count = None,
    policies: opt.Policies = None,
    realized: opt.Realized = None,
    replays: opt.Replays = None,
    engine: opt.Engine = None,
    out: opt.Out = None,
    resume: opt.Resume = False,
    as_json: opt.Json = False,
) -> None:
    """Run a grid of studies with paired draws, and tabulate them."""
    folder = out

    def work() -> Content:
        from simulator.api.runs import sweep as run_sweep
        from simulator.folders.resuming import choose_folder

        nonlocal folder
        fixed = opt.overrides(
            None, days=days, start=start, seed=seed, scenarios=scenarios, policies=policies,
            realized=realized, replays=replays, engine=engine,
        )  # fmt: skip
        axes = dict(map(opt.split_assignment, sets or []))
        shorthands = {"flexibility": flexibility, "penetration": penetration}
        axes |= {key: text for key, text in shorthands.items() if text}
        grid = {key: [value] for key, value in fixed.items()}
        grid |= {key: opt.parse_values(text) for key, text in axes.items()}
        folder = out or choose_folder(f"{Path(study).stem}-sweep", resume=resume)
        with progress_bar("runs") as progress:
            return run_sweep(
                study, grid, folder, replications=replications, half_width_percent=half_width,
                max_replications=max_replications, workers=opt.worker_count(workers),
                scheduler=scheduler, resume=resume, progress=progress, keep_runs=keep_runs,
            ).summary  # fmt: skip

    summary = respond(
        work, lambda s: views.sweep(s, folder), as_json=as_json, hint=_RESUME_HINT, verbose=verbose
    )
    from simulator.report.sweep_text import failure_line

    warn([failure_line(failure) for failure in summary["failures"]])
    if summary["failures"]:
        raise SystemExit(NO_SOLUTION)


app.command("report")(folder_commands.report)


@app.command("paper")
def paper(
    scenarios_dir: Annotated[
        Path | None, typer.Option(help="The authors' scen_zone*.out; by default our own scenarios.")
    ] = None,
    days: Annotated[float, typer.Option(help="Days of each out-of-sample run.")] = 7,
    workers: opt.Workers = None,
    out: opt.Out = None,
    as_json: opt.Json = False,
) -> None:
    """Rerun the paper's experiments, and add what flexibility saves out of sample."""
    folder = out

    def work() -> Content:
        from simulator.folders.resuming import choose_folder
        from simulator.paper.run import rerun_paper

        nonlocal folder
        folder = out or choose_folder("paper", resume=False)
        with progress_bar("runs") as progress:
            return rerun_paper(folder, scenarios_dir, days, opt.worker_count(workers), progress)

    respond(work, lambda summary: views.paper(summary, folder), as_json=as_json)
