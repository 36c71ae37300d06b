"""What a second worker adds to a sweep, beside what it adds to a bare loop on this machine.

python -m benchmarks.workers
"""

import multiprocessing
import tempfile
import time
from pathlib import Path

from simulator import sweep


def spin(_):
    return sum(number * number % 7 for number in range(40_000_000))


def seconds(work, *arguments, **options):
    started = time.perf_counter()
    work(*arguments, **options)
    return time.perf_counter() - started


def bare(workers):
    with multiprocessing.get_context("spawn").Pool(workers) as pool:
        pool.map(abs, range(workers))
        return seconds(pool.map, spin, range(4), 1)


def main():
    grid = {"days": [4], "flexibility": [0, 0.1]}
    with tempfile.TemporaryDirectory() as scratch:
        one, two = (
            seconds(sweep, "new-england", grid, Path(scratch) / str(n), replications=4, workers=n)
            for n in (1, 2)
        )
    print(f"Eight runs: {one:.0f} s on one worker, {two:.0f} s on two: {one / two:.2f} times.")
    print(f"A bare loop: {bare(1) / bare(2):.2f} times.")


if __name__ == "__main__":
    main()
