"""Whole runs, alone or beside another commit's on the same machine and the same study keys.

    python -m benchmarks.runs [RUN ...] [--against COMMIT] [--limit SECONDS]

A RUN is a name below, or a study file with any flags, in quotes. The commit is unpacked beside the
checkout and runs in the same environment. Both then take its built-in studies.
"""

import argparse
import io
import json
import os
import shlex
import subprocess
import sys
import tarfile
import tempfile
import threading
import time
from pathlib import Path

import tomli_w

from benchmarks.windows import study_keys

ROOT = Path(__file__).parents[1]
NEVER_BINDS = '{name="tie", terms={"flow_mw:L2_*"=1, "dispatch_mw:G1_*"=0.5}, at_most=1e5}'
RUNS = {
    "default": "new-england",
    "slack constraint": "new-england --set " + shlex.quote(f"constraints=[{NEVER_BINDS}]"),
    "redispatch": "new-england-redispatch",
    "storage": "new-england-storage --days 2 --replays 0",
    "rts-gmlc": "rts-gmlc --days 1",
    "pegase": "pegase.toml --days 0.25 --replays 0",
    "sdet": "sdet.toml --days 0.125 --replays 0",
}
OWN_STUDIES = {  # network, farms, flexible loads, scenarios
    "pegase": ("pglib_opf_case1354_pegase", 10, 20, 50),
    "sdet": ("pglib_opf_case588_sdet", 2, 3, 20),
}


def timed(code, arguments, scratch, limit):
    """Seconds by the clock and of CPU, the MB of the largest process, and the policies' cost."""
    out = Path(tempfile.mkdtemp(dir=scratch), "run")
    command = [sys.executable, code / "run_sim.py", *arguments, "--workers", "1", "--out", out]
    environment, started = os.environ | {"PYTHONPATH": str(code)}, time.perf_counter()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command, cwd=scratch, env=environment, **quiet) as process:
        timer = threading.Timer(limit, process.kill)
        timer.start()
        _, status, usage = os.wait4(process.pid, 0)
        timer.cancel()
    seconds, cost = time.perf_counter() - started, "unfinished"
    if not status:
        totals = json.loads((out / "summary.json").read_text("utf-8"))["policies"]
        cost = f"{sum(each['total_cost'] for each in totals.values()):,.0f}"
    elif seconds < limit:
        raise SystemExit(f"{command} failed")
    return seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, cost


def write_own_studies(folder):
    for title, (*recipe, scenarios) in OWN_STUDIES.items():
        keys = study_keys(*recipe) | {"start": "2020-07-01"}
        keys["wind"]["scenarios"] = scenarios
        (folder / f"{title}.toml").write_text(tomli_w.dumps(keys))


def unpacked(commit, folder):
    packed = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(packed)) as archive:
        archive.extractall(folder, filter="data")
    return folder


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", nargs="*", default=list(RUNS))
    parser.add_argument("--against")
    parser.add_argument("--limit", type=float, default=1800, help="when a run is stopped")
    asked = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        write_own_studies(scratch)
        other = unpacked(asked.against, scratch / "other") if asked.against else None
        print("| run | seconds | CPU seconds | MB | cost | the other's: CPU | cost | ratio |")
        for run in asked.runs:
            study, *flags = shlex.split(RUNS.get(run, run))
            for path in (Path(study), (other or ROOT) / "cases" / "studies" / f"{study}.toml"):
                study = path.resolve() if path.is_file() else study
            seconds, cpu, megabytes, cost = timed(ROOT, [study, *flags], scratch, asked.limit)
            line = f"| {run} | {seconds:.1f} | {cpu:.1f} | {megabytes:.0f} | {cost} |"
            if other:
                _, theirs, _, cost = timed(other, [study, *flags], scratch, asked.limit)
                line += f" {theirs:.1f} | {cost} | {theirs / cpu:.2f} |"
            print(line, flush=True)


if __name__ == "__main__":
    main()
