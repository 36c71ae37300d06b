"""Whole runs, alone or beside another commit's on the same machine.

    python -m benchmarks.runs [RUN ...] [--against COMMIT] [--limit SECONDS] [--bpa FOLDER]

A RUN is a name below, or a study file with any flags, in quotes. The commit is unpacked beside the
checkout and runs in the same environment. Each side takes its own built-in studies and its own
`init`. The value of flexibility, which takes another run, is left out.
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
import tomllib
from pathlib import Path

import tomli_w

from benchmarks.windows import study_keys

ROOT = Path(__file__).parents[1]
NEVER_BINDS = '{name="tie", terms={"flow_mw:L2_*"=1, "dispatch_mw:G1_*"=0.5}, at_most=1e5}'
ALL_DEFER = "--set " + shlex.quote('flexible=[{bus="all", down=0.1, up=0.1, deadline_hours=4}]')
TWO_POLICIES = "--set " + shlex.quote('policies=["stochastic", "deterministic"]')
RTS_DAY = f"rts-gmlc --days 1 {TWO_POLICIES} --start"
RUNS = {
    "default": "new-england",
    "slack constraint": "new-england --set " + shlex.quote(f"constraints=[{NEVER_BINDS}]"),
    "redispatch": "new-england-redispatch",
    "21 deadlines": "deadlines.toml --days 1",
    "storage": "new-england-storage --days 2 --replays 0",
    "118 buses": "bpa.toml --days 1",
    "rts-gmlc April": f"{RTS_DAY} 2020-04-09",
    "rts-gmlc July": f"{RTS_DAY} 2020-07-05",
    "rts-gmlc November": f"{RTS_DAY} 2020-11-12",
    "2,000 buses": "texas.toml --days 1 --set " + shlex.quote('policies=["deterministic"]'),
    "pegase": "pegase.toml --days 0.25 --replays 0",
    "sdet": "sdet.toml --days 0.125 --replays 0",
}
ONLY_IF_NAMED = {
    "51 deadlines": f"{RUNS['rts-gmlc July']} {ALL_DEFER}",
    "2,000 buses stochastic": "texas.toml --days 1 --set " + shlex.quote('policies=["stochastic"]'),
}
INIT = {
    "texas.toml": "case_ACTIVSg2000",
    "bpa.toml": "pglib_opf_case118_ieee --wind {files} --wind-column *79687* --demand {files} "
    "--demand-column *45583* --timezone America/Los_Angeles",
}
LOADS = 1, 3, 4, 7, 8, 9, 12, 15, 16, 18, 20, 21, 23, 24, 25, 26, 27, 28, 29, 31, 39  # of case39
OWN_STUDIES = {  # network, farms, flexible loads, scenarios
    "pegase": ("pglib_opf_case1354_pegase", 10, 20, 50),
    "sdet": ("pglib_opf_case588_sdet", 2, 3, 20),
}


def timed(code, arguments, scratch, limit, bpa=None):
    """Seconds by the clock and of CPU, the MB of the largest process, and the policies' costs."""
    out = Path(tempfile.mkdtemp(dir=scratch), "run")
    windshift = [sys.executable, code / "run_sim.py"]
    environment = os.environ | {"PYTHONPATH": str(code)}
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    study, *flags = arguments
    if study in INIT:
        recipe = [word.format(files=bpa and bpa / "*.csv") for word in INIT[study].split()]
        study = out.with_name(study)
        init = [*windshift, "init", *recipe, "--out", study]
        subprocess.run(init, cwd=scratch, env=environment, check=True, **quiet)
    if any(b"value_of_flexibility" in file.read_bytes() for file in code.glob("cases/**/*.py")):
        flags += ["--set", "value_of_flexibility=false"]
    command = [*windshift, study, *flags, "--workers", "1", "--out", out]
    started = time.perf_counter()
    with subprocess.Popen(command, cwd=scratch, env=environment, **quiet) as process:
        timer = threading.Timer(limit, process.kill)
        timer.start()
        _, status, usage = os.wait4(process.pid, 0)
        timer.cancel()
    seconds, cost = time.perf_counter() - started, "unfinished"
    if not status:
        totals = json.loads((out / "summary.json").read_text("utf-8"))["policies"]
        cost = "; ".join(f"{each['total_cost']:,.0f}" for each in totals.values())
    elif seconds < limit:
        raise SystemExit(f"{command} failed")
    return seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, cost


def write_own_studies(folder):
    for title, (*recipe, scenarios) in OWN_STUDIES.items():
        keys = study_keys(*recipe) | {"start": "2020-07-01"}
        keys["wind"]["scenarios"] = scenarios
        (folder / f"{title}.toml").write_text(tomli_w.dumps(keys))
    keys = tomllib.loads((ROOT / "cases" / "studies" / "new-england.toml").read_text("utf-8"))
    keys["flexible"] = [{"bus": bus, "down": 0.1, "up": 0.1, "deadline_hours": 4} for bus in LOADS]
    (folder / "deadlines.toml").write_text(tomli_w.dumps(keys))


def unpacked(commit, folder):
    packed = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(packed)) as archive:
        archive.extractall(folder, filter="data")
    return folder


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", nargs="*", default=list(RUNS))
    parser.add_argument("--against")
    parser.add_argument("--limit", type=float, default=7200, help="when a run is stopped")
    parser.add_argument("--bpa", type=lambda name: Path(name).resolve(), help="BPA's 2013 files")
    asked = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        write_own_studies(scratch)
        other = unpacked(asked.against, scratch / "other") if asked.against else None
        print("| run | seconds | CPU seconds | MB | cost | the other's: CPU | MB | cost | ratio |")
        for run in asked.runs:
            study, *flags = shlex.split((RUNS | ONLY_IF_NAMED).get(run, run))
            if study == "bpa.toml" and not asked.bpa:
                print(f"| {run} | needs --bpa |")
                continue
            study = Path(study).resolve() if Path(study).is_file() else study
            work = [study, *flags], scratch, asked.limit, asked.bpa
            seconds, cpu, megabytes, cost = timed(ROOT, *work)
            line = f"| {run} | {seconds:.1f} | {cpu:.1f} | {megabytes:.0f} | {cost} |"
            if other:
                _, theirs, megabytes, cost = timed(other, *work)
                line += f" {theirs:.1f} | {megabytes:.0f} | {cost} | {theirs / cpu:.2f} |"
            print(line, flush=True)


if __name__ == "__main__":
    main()
