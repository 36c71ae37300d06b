"""How well a long run uses its workers.

python -m benchmarks.workers use FOLDER [DAYS]   a year of new-england on every core, kept in FOLDER
python -m benchmarks.workers projection [DAYS]   a year of rts-gmlc, from its jobs' measured times
"""

import heapq
import logging
import os
import resource
import sys
import time
from collections import Counter

from simulator import load_study, simulate
from simulator.running import lanes

YEAR_DAYS = 366


class JobTimes(logging.Handler):
    """CPU seconds by group of policies."""

    def __init__(self):
        super().__init__()
        self.seconds = Counter()
        logger = logging.getLogger("windshift.jobs")
        logger.setLevel(logging.DEBUG)
        logger.propagate = False
        logger.addHandler(self)

    def emit(self, record):
        policies, _, seconds = record.args
        self.seconds[policies] += seconds


def use(folder, days="365"):
    jobs, workers, megabytes = JobTimes(), os.cpu_count(), {}

    def note(done, hours):
        megabytes[10 * done // hours] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024

    study, began = load_study("new-england", {"days": int(days)}), time.perf_counter()
    simulate(study, folder, workers=workers, progress=note)
    seconds, cpu = time.perf_counter() - began, jobs.seconds.total() + time.process_time()
    print(f"{seconds:.0f} s on {workers} cores, {cpu / seconds / workers:.1%} of them used.")
    print("The client's peak MB after each tenth of the hours:", *megabytes.values())


def makespan(study, seconds_a_day, workers):
    """Each lane goes, in order, to the worker that is free first."""
    settings, free_at = study.settings, [0.0] * workers
    firsts = range(0, YEAR_DAYS, settings.partition_days)
    for first, count in zip(firsts, lanes.group_counts(len(firsts), workers), strict=True):
        days = min(settings.partition_days, YEAR_DAYS - first)
        days += settings.warm_up_hours / 24 * bool(first)
        for group in lanes.groups_of(study, settings.policies, count):
            seconds = days * sum(seconds_a_day[policy,] for policy in group)
            heapq.heapreplace(free_at, free_at[0] + seconds)
    return max(free_at)


def projection(days="1"):
    jobs, starts = JobTimes(), ("2020-07-05", "2020-11-12")  # a calm day and a windy one
    study = load_study("rts-gmlc")
    for start in starts:
        for policy in study.settings.policies:
            simulate(study.with_keys(start=start, days=int(days), policies=[policy]))
    seconds_a_day = {key: each / len(starts) / int(days) for key, each in jobs.seconds.items()}
    print("CPU seconds a day:", {key[0]: round(each) for key, each in seconds_a_day.items()})
    for workers in (1, 2, 8, 32, 128):
        print(f"{workers} workers: {makespan(study, seconds_a_day, workers) / 3600:.1f} hours")


if __name__ == "__main__":
    {"use": use, "projection": projection}[sys.argv[1]](*sys.argv[2:])
