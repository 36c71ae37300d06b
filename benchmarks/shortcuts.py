"""What each shortcut buys: the CPU time with it switched off, over that with it on.

    python -m benchmarks.shortcuts [WORK ...] [--windows FOLDER]

The work is that of `benchmarks.runs` and `benchmarks.speed`. A shortcut is timed only on the work
in which it answers at all.
"""

import argparse
import shlex
import time
from collections import Counter
from contextlib import ExitStack, chdir, redirect_stderr, redirect_stdout, suppress
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest import mock

from benchmarks.runs import RUNS, write_own_studies
from benchmarks.speed import OWN_WINDOWS
from benchmarks.windows import make_window, read_folder
from cases.study.keys import Settings
from optimizer.engines import fast
from optimizer.engines.real_time import engine as real_time
from optimizer.engines.shortcuts.pooled import PooledPlanner
from simulator.cli import main as windshift
from simulator.running.one_window import timed_solve

# Where each is, and what it returns when it declines.
SHORTCUTS = {
    "pooled plan": (PooledPlanner, "solve", ()),
    "newsvendor's guess": (PooledPlanner, "_guess", None),
    "wind to spare": (fast, "in_every_scenario", None),
    "copper-plate steps": (real_time, "copper_plate_steps", None),
    "equal-cost steps": (real_time, "equal_cost_steps", None),
    "unchanged steps": (real_time.RealTimeEngine, "_needs_no_change", False),
}


def run_seconds(name):
    with TemporaryDirectory() as scratch, chdir(scratch):
        write_own_studies(Path(scratch))
        started = time.process_time()
        with redirect_stdout(StringIO()), redirect_stderr(StringIO()), suppress(SystemExit):
            windshift([*shlex.split(RUNS[name]), "--workers", "1", "--out", "run"])
        assert Path("run", "summary.json").exists()
        return time.process_time() - started


def window_seconds(system, window):
    settings = Settings(network="window")
    return min(timed_solve(system, window, settings, "window")[2] for _ in range(15))


def counted(function, name, declined, answers):
    def call(*arguments):
        found = function(*arguments)
        answers[name] += found is not declined
        return found

    return call


def ratios(seconds):
    answers, found = Counter(), {}
    with ExitStack() as patches:
        for name, (owner, attribute, declined) in SHORTCUTS.items():
            function = counted(getattr(owner, attribute), name, declined, answers)
            patches.enter_context(mock.patch.object(owner, attribute, function))
        before = seconds()
    for name in (name for name in SHORTCUTS if answers[name]):
        owner, attribute, declined = SHORTCUTS[name]
        with mock.patch.object(owner, attribute, lambda *_, declined=declined: declined):
            without = seconds()
        after = seconds()  # the machine's speed drifts
        found[name] = 2 * without / (before + after)
        before = after
    return found


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", nargs="*")
    parser.add_argument("--windows", type=Path, help="a folder of further windows")
    asked = parser.parse_args()
    folders = sorted(asked.windows.glob("*/study.toml")) if asked.windows else []
    windows = {name: (make_window, recipe) for name, recipe in OWN_WINDOWS.items()}
    windows |= {f"{path.parent.name}/": (read_folder, [path.parent]) for path in folders}
    for name in asked.work or [*windows, *RUNS]:
        if name in RUNS:
            found = ratios(lambda name=name: run_seconds(name))
        else:
            make, arguments = windows[name]
            both = make(*arguments)
            found = ratios(lambda both=both: window_seconds(*both))
        print(
            name, *(f"{each} {ratio:.2f}" for each, ratio in found.items()), sep=" | ", flush=True
        )


if __name__ == "__main__":
    main()
