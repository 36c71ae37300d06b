"""Where one partition of a run meets the next, and how far their states differ there."""

from collections.abc import Callable
from typing import Any

import numpy as np

from cases.common.arrays import Floats
from cases.common.clock import HOUR, iso
from optimizer.devices.flexible.deadlines import OWED
from optimizer.devices.storage import STORED
from optimizer.model.problem import DISPATCH, HOURS_ON, Carried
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


def _differences(left: Carried, entered: Carried) -> dict[str, float]:
    """Each is summed over the units."""

    def apart(name: str, measure: Callable[[Floats], Floats] = np.asarray) -> float:
        if name not in left or name not in entered:
            return 0.0
        return float(np.nansum(np.abs(measure(left[name]) - measure(entered[name]))))

    return {
        "dispatch_mw": apart(DISPATCH),
        "units_on": apart(HOURS_ON, np.sign) / 2,
        "stored_mwh": apart(STORED),
        "deferred_mwh": apart(OWED),
        **{name: apart(name) for name in left if "/" in name},  # the states of users' devices
    }
