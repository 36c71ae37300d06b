"""Find the cause of a result that would mislead, in a run's own tables."""

import numpy as np
import pandas as pd

from cases.common.arrays import Bools
from cases.common.errors import listing
from cases.common.tolerances import NOTABLE_MW
from simulator.evaluation.savings import RESOLUTION
from simulator.folders.reader import StoredRun
from simulator.folders.tables import as_array


def circulation_warnings(run: StoredRun) -> list[str]:
    """Two lossy links that run against each other burn power, which pays at a negative price."""
    links = run.info.system.links
    is_back = (links.from_bus[:, None] == links.to_bus) & (links.to_bus[:, None] == links.from_bus)
    one, other = np.nonzero(np.triu(is_back & (links.loss_rate[:, None] + links.loss_rate > 0)))
    if not one.size:
        return []
    lost_mwh = np.zeros(len(one))
    columns = [f"link_sent_mw:{name}" for name in links.names]
    for piece in run.pieces("flows", columns):
        sent_mw = as_array(piece, columns)
        both_mw = np.minimum(sent_mw[:, one], sent_mw[:, other]).clip(0).sum(axis=0)
        lost_mwh += both_mw * (links.loss_rate[one] + links.loss_rate[other])
    lost_mwh *= run.info.system.interval_hours
    return [
        f"The links {links.names[one[at]]} and {links.names[other[at]]} ran in opposite directions "
        f"at once, and burnt about {lost_mwh[at]:,.1f} MWh over all policies, which would else be "
        "spilled. Set prices.spill = 0, or give one link for both directions."
        for at in np.flatnonzero(lost_mwh > NOTABLE_MW)
    ]


def ramp_warnings(run: StoredRun, hourly: pd.DataFrame) -> list[str]:
    """Shedding, or a negative EVPI, in hours that begin with a unit held back by its ramp."""
    policies = list(run.info.policies)
    cost, shed_mwh = (hourly[n].to_numpy().reshape(-1, len(policies)) for n in ("cost", "shed_mwh"))
    totals = dict(zip(policies, cost.sum(axis=0), strict=True))
    loss = totals.get("perfect", -np.inf) - totals.get("stochastic", np.inf)
    is_evpi_negative = loss > RESOLUTION * abs(totals.get("perfect", 0.0))
    if not (is_evpi_negative or np.any(shed_mwh > NOTABLE_MW)):
        return []
    cannot_rise, cannot_fall = _held_by_ramps(run)
    cure = "Check generators.ramp, which is per interval, or ramp_per_minute."
    if not run.info.system.has_day_plan:
        cure = f"No plan sees the next hour: set day_plan = true. {cure}"
    warnings = []
    shed = zip(policies, (shed_mwh * cannot_rise).sum(axis=0), strict=True)
    if amounts := [f"{name} {mwh:,.1f} MWh" for name, mwh in shed if mwh > NOTABLE_MW]:
        warnings.append(
            "Load is shed in hours that begin with a unit held back by its ramp from the hour "
            f"before ({listing(amounts)}). {cure}"
        )
    if is_evpi_negative and (
        hours := (cannot_rise | cannot_fall)[:, policies.index("perfect")].sum()
    ):
        warnings.append(
            f"The EVPI is negative, and {hours:,} of the hours of `perfect` begin with a unit held "
            f"back by its ramp from the hour before. {cure}"
        )
    return warnings


def _held_by_ramps(run: StoredRun) -> tuple[Bools, Bools]:
    """(hour, policy): whether a unit with room left begins the hour a whole ramp up, or down."""
    system, units = run.info.system, run.info.system.generators
    columns = [f"dispatch_mw:{name}" for name in units.names]
    may_switch = np.isin(
        np.arange(len(columns)), [*system.commitment.generator, *system.outages.generator]
    )
    rising, falling, last = [], [], np.full((1, len(run.info.policies), len(columns)), np.nan)
    for piece in run.pieces("dispatch", columns):
        hours = piece.num_rows // (system.intervals_per_hour * len(run.info.policies))
        output = as_array(piece, columns).reshape(hours, system.intervals_per_hour, *last.shape[1:])
        first = output[:, 0]
        before, last = np.concatenate([last, output[:-1, -1]]), output[-1:, -1]
        change = first - before
        # A start or a stop has limits of its own.
        is_switched = may_switch & (np.minimum(np.abs(first), np.abs(before)) < NOTABLE_MW)
        is_whole = (np.abs(change) > units.ramp_mw - NOTABLE_MW) & (units.ramp_mw > NOTABLE_MW)
        is_whole &= ~is_switched
        rising.append((is_whole & (change > 0) & (first < units.max_mw - NOTABLE_MW)).any(axis=2))
        falling.append((is_whole & (change < 0) & (first > units.min_mw + NOTABLE_MW)).any(axis=2))
    return np.concatenate(rising), np.concatenate(falling)
