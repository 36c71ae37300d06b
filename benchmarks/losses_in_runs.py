"""What losses cost in CPU time, how they move a run's savings, and the AC check's beside them.

python -m benchmarks.losses_in_runs STUDY DAYS [POLICIES]
"""

import sys
import time
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest import mock

from optimizer.engines.real_time.engine import RealTimeEngine
from optimizer.engines.shortcuts.copper_plate import CopperPlate
from simulator import check_ac, load_study, simulate


def timed(study, folder, *, has_closed_forms=True):
    with ExitStack() as stack:
        if not has_closed_forms:
            stack.enter_context(mock.patch.object(CopperPlate, "pool", return_value=None))
            stack.enter_context(
                mock.patch.object(RealTimeEngine, "_in_closed_form", return_value=None)
            )
        began = time.process_time()
        results = simulate(study, folder, workers=1)
        return results, time.process_time() - began


def main(name, days, policies=None):
    keys = {"days": float(days), "value_of_flexibility": False}
    keys |= {"policies": policies.split(",")} if policies else {}
    lossless, lossy = (load_study(name, keys | {"losses": has}) for has in (False, True))
    with TemporaryDirectory() as scratch:
        ours, seconds = timed(lossy, Path(scratch, "lossy"))
        first = next(iter(ours.summary["policies"]))
        ac_mwh = check_ac(ours.folder)["policies"][first]["loss_mwh"]
        print(f"losses {ours.summary['policies'][first]['loss_mwh']:,.0f} MWh, in AC {ac_mwh:,.0f}")
        plain, plain_seconds = timed(lossless, Path(scratch, "plain"))
        for label, results in (("lossless", plain), ("with losses", ours)):
            summary = results.summary
            savings = ", ".join(f"{each['value']:,.0f}" for each in summary["comparisons"])
            print(f"{label}: cost {summary['policies'][first]['total_cost']:,.0f}; saved {savings}")
        print(f"{seconds:.0f} CPU s: {seconds / plain_seconds:.1f} times the lossless", flush=True)
        solved_seconds = timed(lossless, Path(scratch, "solved"), has_closed_forms=False)[1]
        print(f"and {seconds / solved_seconds:.1f} times that with no closed forms")


if __name__ == "__main__":
    main(*sys.argv[1:])
