"""How planning time grows with the network, the scenarios and the devices.

python -m benchmarks.scaling [WINDOW_FOLDER ...]

Each folder's window is also grown to 100 and to 1,000 scenarios.
"""

import sys
import time
from pathlib import Path

from benchmarks.speed import measure
from benchmarks.windows import grown, make_window, read_folder
from cases.networks.library import BUILT_IN
from simulator.running.one_window import solve_opf

LARGE = [
    ("case300", 50, 24, 50),
    ("pglib_opf_case240_pserc", 20, 2, 3),
    ("pglib_opf_case240_pserc", 20, 2, 20),
    ("pglib_opf_case588_sdet", 20, 2, 3),
    ("case_ACTIVSg2000", 50, 100, 20),
    ("pglib_opf_case1354_pegase", 50, 10, 20),
    ("pglib_opf_case2869_pegase", 50, 10, 20),
]


def milliseconds(*recipe, **keys):
    return 1000 * measure("fast", *make_window(*recipe, **keys))["seconds"]


def main():
    print("| network | least ms | mean ms | most ms |  (50 scenarios; 1 or 2 farms; 1 or 3 loads)")
    for name in BUILT_IN:
        times = [milliseconds(name, 50, farms, loads) for farms, loads in ((1, 1), (1, 3), (2, 3))]
        print(
            f"| {name} | {min(times):.0f} | {sum(times) / 3:.0f} | {max(times):.0f} |", flush=True
        )
    print("| network | 100 scenarios, ms | 1,000, ms | ratio |")
    for name in ("case118", "case300", "case39", "pglib_opf_case118_ieee"):
        few, many = (milliseconds(name, count, 2, 3) for count in (100, 1000))
        print(f"| {name} | {few:.0f} | {many:.0f} | {many / few:.1f} |", flush=True)
    for folder in map(Path, sys.argv[1:]):
        system, window = read_folder(folder)
        few, many = (
            1000 * measure("fast", system, grown(window, n))["seconds"] for n in (100, 1000)
        )
        print(f"| {folder.name} | {few:.0f} | {many:.0f} | {many / few:.1f} |", flush=True)
    print("| network | scenarios | farms | flexible buses | setup s | solve s | MB |")
    for recipe in LARGE:
        run = measure("fast", *make_window(*recipe))
        figures = f"{run['setup']:.2f} | {run['seconds']:.2f} | {run['megabytes']:.0f}"
        print(f"| {' | '.join(map(str, recipe))} | {figures} |", flush=True)
    run = measure(
        "fast", *make_window("pglib_opf_case118_ieee", 50, 2, 3, security={"outages": "all"})
    )
    print(f"PGLib 118 with all outages and 50 scenarios: {run['seconds']:.2f} s")
    started = time.perf_counter()
    solve_opf("pglib_opf_case10000_goc", {})
    print(f"10,000 buses, read and solved for a period: {time.perf_counter() - started:.1f} s")


if __name__ == "__main__":
    main()
