"""Time and memory of a year of new-england, against a month of it.

python -m benchmarks.year
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path


def run(days, folder):
    command = [sys.executable, Path(__file__).parents[1] / "run_sim.py", "--days", str(days)]
    started = time.perf_counter()
    with subprocess.Popen([*command, "--out", folder], stderr=subprocess.DEVNULL) as process:
        megabytes = os.wait4(process.pid, 0)[2].ru_maxrss / 1024  # of the larger process
    return time.perf_counter() - started, megabytes


def main():
    with tempfile.TemporaryDirectory() as scratch:
        kept = Path(sys.argv[1] if sys.argv[1:] else scratch)
        month, year = (run(days, kept / f"{days}-days") for days in (30, 365))
    print(
        f"30 days: {month[0]:.0f} s, {month[1]:.0f} MB. A year: {year[0]:.0f} s, {year[1]:.0f} MB."
    )
    print(f"Ratios: {year[0] / month[0]:.1f} in time, {year[1] / month[1]:.2f} in memory.")


if __name__ == "__main__":
    main()
