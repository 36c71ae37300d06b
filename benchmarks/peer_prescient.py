"""The deterministic closed loop on RTS-GMLC, hour by hour, beside Prescient with CBC.

python -m benchmarks.peer_prescient PRESCIENT_PYTHON [START] [DAYS]

PRESCIENT_PYTHON is the Python of an environment with gridx-prescient. Times are the CPU seconds of
each whole command, solvers included.
"""

import importlib.resources
import json
import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from simulator import load_results

_PRESCIENT = "import json, sys; from prescient.simulator import Prescient as P; "
_PRESCIENT += "P().simulate(**json.loads(sys.argv[1]))"
_ALIKE = ("interval_minutes=60", "flexible=[]", "rts_gmlc.storage=false")
_ALIKE += ("rts_gmlc.reserves=all", "commitment.gap=0.01", "commitment.lookahead_hours=12")


def cpu_seconds(*command):
    before = os.times()
    subprocess.run(list(map(str, command)), check=True, stdout=subprocess.DEVNULL)
    after = os.times()
    return sum(after[2:4]) - sum(before[2:4])


def prescient(python, folder, start, days):
    data = importlib.resources.files("dispatches_data.packages.rts_gmlc") / "SourceData"
    options = {
        "data_path": str(data),
        "input_format": "rts-gmlc",
        "output_directory": str(folder),
        "start_date": start,
        "num_days": days,
        "simulate_out_of_sample": True,
        "ruc_horizon": 36,
        "ruc_mipgap": 0.01,
        "reserve_factor": 0.0,
        "sced_frequency_minutes": 60,
        "sced_horizon": 1,
        "deterministic_ruc_solver": "cbc",
        "sced_solver": "cbc",
        "disable_stackgraphs": True,
    }
    seconds = cpu_seconds(python, "-c", _PRESCIENT, json.dumps(options))
    total = pd.read_csv(folder / "daily_summary.csv").sum(numeric_only=True)
    cost = total["Fixed costs"] + total["Generation costs"]
    return seconds, total["Demand"], cost, total["Renewables used"], total["Load shedding"]


def windshift(folder, start, days):
    flags = ["--start", start, "--days", days, "--policies", "deterministic", "--out", folder]
    flags += [word for key in _ALIKE for word in ("--set", key)]
    seconds = cpu_seconds(
        sys.executable, Path(__file__).parents[1] / "run_sim.py", "rts-gmlc", *flags
    )
    results = load_results(folder)
    totals, dispatch = results.summary["policies"]["deterministic"], results.dispatch
    renewable = (
        dispatch["dispatch_mw"][dispatch["most_mw"].columns].to_numpy().sum()
        + totals["wind_used_mwh"]
    )
    cost = totals["cost_parts"]["fuel"] + totals["cost_parts"]["start"]
    return seconds, totals["demand_mwh"], cost, renewable, totals["shed_mwh"]


def main(python, start="2020-07-10", days="1"):
    with TemporaryDirectory() as folder:
        rows = {
            "Windshift": windshift(Path(folder, "ours"), start, int(days)),
            "Prescient": prescient(python, Path(folder, "theirs"), start, int(days)),
        }
    print("| | CPU s | demand, MWh | fuel and starts, $ | renewables | shed |")
    for name, row in rows.items():
        print(f"| {name} | " + " | ".join(f"{value:,.0f}" for value in row) + " |")


if __name__ == "__main__":
    main(*sys.argv[1:])
