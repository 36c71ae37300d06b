"""Time and memory of `ac`, report included, on a week of new-england and on a longer run.

python -m benchmarks.ac [DAYS]
"""

import sys
import tempfile
from pathlib import Path

from benchmarks.runs import ROOT, timed


def main(days=28):
    with tempfile.TemporaryDirectory() as scratch:
        for length in (7, days):
            folder = Path(scratch) / str(length)
            timed(ROOT, ["--days", str(length), "--replays", "0", "--out", folder], scratch)
            seconds, _, megabytes = timed(ROOT, ["ac", folder], scratch)
            again = timed(ROOT, ["report", folder], scratch)[0]
            print(f"{length} days: {seconds:.1f} s and {megabytes:.0f} MB; `report`, {again:.1f} s")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
