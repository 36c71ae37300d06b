"""The gap that each day's stochastic commitment proves, with 10 scenarios.

python -m benchmarks.gaps [STUDY ...]
"""

import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from simulator import load_study, simulate

KEYS = {"policies": ["stochastic"], "interval_minutes": 60, "commitment.scenarios": 10}
RUNS = {
    "rts-gmlc": {"start": "2020-11-12", "days": 7},  # a windy week
    "case_ACTIVSg200": {"days": 2},  # the study that `init` writes
}


def main(*names):
    for name in names or RUNS:
        with TemporaryDirectory() as folder:
            source = name if name == "rts-gmlc" else Path(folder, "study.toml")
            if source != name:
                command = [sys.executable, "-m", "windshift", "init", name, "--out", source]
                subprocess.run(command, check=True, capture_output=True)
            began = time.process_time()
            shares = simulate(load_study(source, KEYS | RUNS[name])).commitment["gap", "share"]
        days = ", ".join(f"{share:.2%}" for share in shares[shares > 0])
        print(f"{name}: {days}; {time.process_time() - began:.0f} CPU seconds", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
