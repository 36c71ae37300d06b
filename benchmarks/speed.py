"""The fast engine beside the textbook model, our pyomo engine and PyPSA, on the same windows.

    python -m benchmarks.speed [FOLDER] [--limit SECONDS] [--peers baseline,pyomo,pypsa]

FOLDER holds a folder per window, with study.toml, scenarios.csv and profile.csv. Without it the
benchmark makes its own. Each solve has a fresh process, so that it starts cold and can be stopped.
"""

import argparse
import importlib.util
import multiprocessing
import resource
import statistics
from pathlib import Path

from benchmarks.baseline import solve_baseline
from benchmarks.peer_pypsa import solve_pypsa
from benchmarks.windows import make_window, read_folder
from cases.study.keys import Settings
from simulator.running.one_window import timed_solve

OWN_WINDOWS = {
    "case39-100": ("case39", 100, 2, 3),
    "case118-50": ("case118", 50, 2, 3),
    "case300-50": ("case300", 50, 4, 3),
    "pglib118-50": ("pglib_opf_case118_ieee", 50, 2, 3),
    "pglib300-50": ("pglib_opf_case300_ieee", 50, 4, 3),
}


def _measure(solver, system, window):
    if solver in ("fast", "pyomo"):
        settings = Settings(network="window", engine=solver)
        solution, setup, seconds = timed_solve(system, window, settings, "window")
        objective = solution.objective
    else:
        solve = solve_baseline if solver == "baseline" else solve_pypsa
        (objective, seconds), setup = solve(system, window), None
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return {"objective": objective, "seconds": seconds, "setup": setup, "megabytes": megabytes}


def measure(solver, system, window, *, limit=600, repeats=1):
    """The median run, or None if the limit, which includes starting up and building, is hit."""
    runs = []
    for _ in range(repeats):
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            try:
                runs.append(pool.apply_async(_measure, (solver, system, window)).get(limit))
            except multiprocessing.TimeoutError:
                return None
    return sorted(runs, key=lambda run: run["seconds"])[len(runs) // 2]


def can_run(peer, system):
    is_plain = not (system.network.shift_rad.any() or system.prices.shift or system.links.names)
    is_plain = is_plain and not system.generators.cost.line_unit.size
    return peer != "pypsa" or (is_plain and importlib.util.find_spec("pypsa"))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--limit", type=float, default=60, help="for pyomo and PyPSA")
    parser.add_argument("--peers", default="baseline,pyomo,pypsa")
    parser.add_argument("--only", default="", help="windows whose name holds this text")
    given = parser.parse_args()
    peers = given.peers.split(",")
    names = (
        sorted(p.parent.name for p in given.folder.glob("*/study.toml"))
        if given.folder
        else OWN_WINDOWS
    )
    print(f"| window | setup s | fast s | {' | '.join(peers)} | objectives differ by |")
    ratios = []
    for name in (name for name in names if given.only in name):
        problem = (
            read_folder(given.folder / name) if given.folder else make_window(*OWN_WINDOWS[name])
        )
        fast = measure("fast", *problem, repeats=3)
        cells, differences = [], []
        for peer in peers:
            if not can_run(peer, problem[0]):
                cells.append("not run")
            elif run := measure(peer, *problem, limit=900 if peer == "baseline" else given.limit):
                cells.append(f"{run['seconds']:.1f} s, {run['seconds'] / fast['seconds']:.0f}×")
                differences.append(abs(run["objective"] / fast["objective"] - 1))
                ratios += [run["seconds"] / fast["seconds"]] * (peer == "baseline")
            else:
                cells.append(f"over {900 if peer == 'baseline' else given.limit:g} s")
        cells.append(f"{max(differences):.0e}" if differences else "")
        print(
            f"| {name} | {fast['setup']:.2f} | {fast['seconds']:.3f} | {' | '.join(cells)} |",
            flush=True,
        )
    if ratios:
        mean = statistics.geometric_mean(ratios)
        print(f"Geometric mean over the {len(ratios)} that the baseline finished: {mean:.0f}×")


if __name__ == "__main__":
    main()
