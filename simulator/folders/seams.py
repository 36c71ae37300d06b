"""Where one partition of a run meets the next, and how far their states differ there."""

from typing import Any

import numpy as np

from cases.common.arrays import Floats
from cases.common.clock import HOUR, iso
from optimizer.model.problem import InitialConditions
from simulator.folders.documents import Seam
from simulator.folders.reader import StoredRun


def seams_of(run: StoredRun) -> dict[int, Seam]:
    """By hour, those inside the run's finished hours. An extended run goes on with no warm-up."""
    checkpoint = run.checkpoint
    return {s.hour: s for s in checkpoint.seams if s.entered and s.hour < checkpoint.hours}


def describe_seams(run: StoredRun) -> list[dict[str, Any]]:
    return [
        {
            "time": iso(run.info.start + hour * HOUR),
            "hour": hour,
            "policies": {
                name: _differences(seam.left[name], seam.entered[name])
                for name in run.info.policies
            },
        }
        for hour, seam in sorted(seams_of(run).items())
    ]


def _differences(left: InitialConditions, entered: InitialConditions) -> dict[str, float]:
    """Each is summed over the units."""

    def apart(one: Floats | None, other: Floats | None) -> float:
        return 0.0 if one is None or other is None else float(np.nansum(np.abs(one - other)))

    one, other = (None if s.hours_on is None else np.sign(s.hours_on) / 2 for s in (left, entered))
    return {
        "dispatch_mw": apart(left.dispatch_mw, entered.dispatch_mw),
        "units_on": apart(one, other),
        "stored_mwh": apart(left.stored_mwh, entered.stored_mwh),
        "deferred_mwh": apart(left.deferred_mwh, entered.deferred_mwh),
    }
