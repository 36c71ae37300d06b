"""The audit of what is carried from hour to hour: stored energy, and energy owed."""

from collections.abc import Iterator

import numpy as np

from cases.common.arrays import Floats
from cases.system import System
from optimizer.audit.checks import Check, Results, outside


def storage_checks(system: System, results: Results, before: Results) -> Iterator[Check]:
    units = system.storage
    charge, discharge, stored = (results[n] for n in ("charge_mw", "discharge_mw", "stored_mwh"))
    for power in (charge, discharge):
        yield "storage power limits", units.names, outside(power, 0.0, units.power_mw)
    yield "one direction at a time", units.names, np.minimum(charge, discharge)
    yield "storage energy limits", units.names, outside(stored, 0.0, units.energy_mwh)
    start = np.broadcast_to(before.get("stored", units.initial_mwh), stored[..., :1, :].shape)
    gained = charge * units.charge_efficiency - discharge / units.discharge_efficiency
    change = np.diff(stored, axis=-2, prepend=start)
    yield "stored energy", units.names, np.abs(change - gained * system.interval_hours)


def follow_debts(system: System, results: Results, before: Results) -> tuple[list[Check], Floats]:
    """Keep the books hour by hour, the oldest debt repaid first. Also gives the closing books."""
    deadlines, per_hour = system.deadlines, system.intervals_per_hour
    shift = results["shift_mw"][..., deadlines.load]
    loads, longest = np.arange(len(deadlines.names)), int(deadlines.hours.max())
    # What must have been repaid by the end of this hour, the next, and so on: (..., hour, load).
    due = np.cumsum(before.get("owed", np.zeros((longest, len(loads)))), axis=0)
    due = due + np.zeros((*shift.shape[:-2], 1, 1))
    late, overpaid, misstated = np.zeros((3, *shift.shape))
    for first in range(0, shift.shape[-2], per_hour):
        last = min(first + per_hour, shift.shape[-2]) - 1
        net = shift[..., first : last + 1, :].sum(axis=-2) * system.interval_hours
        overpaid[..., last, :] = net - due[..., -1, :]
        due = np.maximum(due - np.maximum(net, 0.0)[..., None, :], 0.0)
        deferred = np.maximum(-net, 0.0) * (1 + deadlines.rebound)
        due += deferred[..., None, :] * (np.arange(longest)[:, None] >= deadlines.hours - 1)
        late[..., last, :] = due[..., 0, :]
        misstated[..., last, :] = np.abs(results["owed_mwh"][..., last, :] - due[..., -1, :])
        due = np.concatenate([due[..., 1:, :], due[..., -1:, :]], axis=-2)
    names = deadlines.names
    checks = [
        ("deadline", names, late),
        ("repaying no more than is owed", names, overpaid),
        ("energy owed", names, misstated),
    ]
    return [*checks], np.diff(due, axis=-2, prepend=0.0)


def liabilities(system: System, results: Results) -> Floats:
    """What settling up would cost at the end of each hour: (hour,), of one trajectory."""
    ends = slice(system.intervals_per_hour - 1, None, system.intervals_per_hour)
    total = np.zeros(len(results["dispatch_mw"][ends]))
    if "stored_price" in results:
        used = system.storage.initial_mwh - results["stored_mwh"][ends]
        total += (used * results["stored_price"][ends]).sum(axis=-1)
    if "owed_price" in results:
        total += (results["owed_mwh"][ends] * results["owed_price"][ends]).sum(axis=-1)
    return total
