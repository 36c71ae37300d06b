"""With every solver, a resumed run must give the very numbers of an uninterrupted one."""

import sys
from contextlib import ExitStack
from pathlib import Path
from pkgutil import resolve_name
from unittest import mock

import pandas as pd

import windshift

# With a battery, HiGHS also goes on from its last basis. Clarabel is only a fallback unless chosen.
STUDY = "new-england-storage"
KEYS = {"wind.scenarios": 5, "wind.history_days": 7, "policies": ["stochastic", "deterministic"]}
CHOICES = {
    "default": ({}, ["highspy.Highs", "piqp.SparseSolver"]),
    "clarabel": ({"solver": "clarabel"}, ["clarabel.DefaultSolver"]),
}
TABLES = ("intervals", "dispatch", "wind", "demand", "flows", "prices", "costs")


def run(choice: str, hours: int, folder: str) -> windshift.Results:
    keys, solvers = CHOICES[choice]
    study = windshift.load_study(STUDY, KEYS | keys | {"days": hours / 24})
    with ExitStack() as stack:
        spies = {s: stack.enter_context(mock.patch(s, wraps=resolve_name(s))) for s in solvers}
        results = windshift.simulate(study, Path(choice, folder), resume=True)
    if missed := [solver for solver, spy in spies.items() if not spy.called]:
        sys.exit(f"{STUDY} no longer reaches {', '.join(missed)}. Change the keys in {__file__}.")
    return results


for choice, (_, solvers) in CHOICES.items():
    whole = run(choice, 4, "whole")
    run(choice, 2, "resumed")
    resumed = run(choice, 4, "resumed")
    for table in TABLES:
        frames = getattr(resumed, table), getattr(whole, table)
        pd.testing.assert_frame_equal(*frames, check_exact=True, obj=f"{choice}: {table}")
    sys.stdout.write(f"{', '.join(solvers)}: the resumed run equals the uninterrupted one\n")
