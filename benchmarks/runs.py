"""Whole runs by the clock, beside an earlier commit's on the same machine.

    python -m benchmarks.runs [RUN ...] [--against COMMIT]

The commit is unpacked beside the checkout, and runs in the same environment.
"""

import argparse
import io
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

import tomli_w

from benchmarks.windows import study_keys

ROOT = Path(__file__).parents[1]
FIRST_RELEASE = "3b8a3b0"
RUNS = {
    "default": "new-england",
    "month": "new-england --days 30",
    "year": "new-england --days 365",
    "summer": "new-england --start 2020-07-01 --days 61",
    "storage": "new-england-storage --days 14",
    "uncertain": "new-england --days 14 --set demand.uncertain=true",
    "pegase": "pegase.toml --days 1",
    "pserc": "pserc.toml --days 0.25",
    "sdet": "sdet.toml --days 0.25",
}
OWN_STUDIES = {  # network, farms, flexible loads, scenarios
    "pegase": ("pglib_opf_case1354_pegase", 10, 20, 50),
    "pserc": ("pglib_opf_case240_pserc", 2, 3, 20),
    "sdet": ("pglib_opf_case588_sdet", 2, 3, 20),
}


def timed(code, arguments, scratch):
    """Seconds by the clock and of CPU, and the MB of the largest process."""
    command = [sys.executable, code / "run_sim.py", *arguments]
    environment, started = os.environ | {"PYTHONPATH": str(code)}, time.perf_counter()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command, cwd=scratch, env=environment, **quiet) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{command} failed")
    return time.perf_counter() - started, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", nargs="*", default=list(RUNS))
    parser.add_argument("--against", default=FIRST_RELEASE, help="empty for ours alone")
    asked = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        for title, (*recipe, scenarios) in OWN_STUDIES.items():
            keys = study_keys(*recipe) | {"start": "2020-07-01"}
            keys["wind"]["scenarios"] = scenarios
            (scratch / f"{title}.toml").write_text(tomli_w.dumps(keys))
        if asked.against:
            packed = subprocess.check_output(["git", "archive", asked.against], cwd=ROOT)
            with tarfile.open(fileobj=io.BytesIO(packed)) as archive:
                archive.extractall(scratch / "before", filter="data")
        print("| run | seconds | CPU seconds | MB | before, seconds | times faster |")
        for run in asked.runs:
            arguments = [*RUNS[run].split(), "--out"]
            own = [*arguments, f"{run}-now", *["--replays", "0"] * (run != "default")]
            seconds, cpu, megabytes = timed(ROOT, own, scratch)
            line = f"| {run} | {seconds:.1f} | {cpu:.0f} | {megabytes:.0f} |"
            if asked.against:
                before = timed(scratch / "before", [*arguments, f"{run}-before"], scratch)[0]
                line += f" {before:.1f} | {before / seconds:.2f} |"
            print(line, flush=True)


if __name__ == "__main__":
    main()
