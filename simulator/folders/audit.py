"""Audit a stored run from its folder alone."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from cases.common.clock import HOUR, iso
from cases.common.tolerances import AUDIT_COST_SHARE, AUDIT_MW
from optimizer.audit import Auditor
from simulator.evaluation.savings import COMPARISONS, Evidence
from simulator.folders.frames import RunFrames
from simulator.folders.reader import StoredRun
from simulator.folders.seams import seams_of
from simulator.folders.tables import INTERVALS, as_array
from simulator.loop.records import Quantities, interval_totals

_MOST_FINDINGS = 50


def audit_folder(folder: Path) -> dict[str, Any]:
    run = StoredRun(folder)
    findings = [*_table_findings(run), *_summary_findings(RunFrames(folder), run)]
    return {
        "ok": not findings,
        "hours": run.checkpoint.hours,
        "finished": run.checkpoint.hours == run.info.hours,
        "policies": list(run.info.policies),
        "violations": findings[:_MOST_FINDINGS],
    }


def _table_findings(run: StoredRun) -> Iterator[str]:
    info, system = run.info, run.info.system
    auditor = Auditor(system, is_of_earlier_format=info.first_format < 3)
    before: dict[str, Quantities] = {policy: {} for policy in info.policies}
    step, start, seams = system.interval_minutes * 60, info.start, seams_of(run)
    for pieces in zip(*map(run.pieces, run.columns), strict=True):
        tables = dict(zip(run.columns, pieces, strict=True))
        totals = tables[INTERVALS]
        quantities = {q.key: as_array(tables[q.table], q.columns) for q in info.quantities}
        for at, policy in enumerate(info.policies):
            rows = slice(at, None, len(info.policies))
            own = {name: values[rows] for name, values in quantities.items()}
            cost = own["cost"].sum(axis=1)
            if seam := seams.get((start - info.start) // HOUR):
                if seam.start_cost:  # formats 1 and 2 charged none
                    cost[0] -= auditor.cost_of_jump(before[policy], seam.entered[policy])
                yield from _seam_findings(policy, start, before[policy], seam.left[policy])
                outages = {k: v for k, v in before[policy].items() if k == "available"}
                before[policy] = seam.entered[policy] | outages
            for found in auditor.violations(own, before[policy], cost):
                yield f"{policy}, {iso(start + found.interval * step)}: {found}"
            for name, expected in interval_totals(system, info.quantities, own).items():
                error = np.abs(totals[name].to_numpy()[rows] - expected)
                if not error.max() <= AUDIT_MW:
                    yield (
                        f"{policy}, {iso(start + int(error.argmax()) * step)}: {name} in "
                        f"intervals.csv differs from the device tables by {error.max():.6g}"
                    )
            before[policy] = dict(auditor.after(own, before[policy]))
        start += totals.num_rows // len(info.policies) * step


def _seam_findings(policy: str, time: int, found: Quantities, stated: Quantities) -> Iterator[str]:
    """A partition is checked from the state that it entered in, and must end in the one it left."""
    for name in sorted(found.keys() & stated.keys() - {"dispatch"}):
        if not np.allclose(found[name], stated[name], rtol=AUDIT_COST_SHARE, atol=10 * AUDIT_MW):
            yield f"{policy}, {iso(time)}: '{name}' at the seam differs from the tables"


def _summary_findings(results: RunFrames, run: StoredRun) -> Iterator[str]:
    """Totals and differences only: a later release may draw its intervals another way."""
    if not np.isfinite(results.hourly["cost"]).all():
        return
    expected = Evidence(results.hourly, run.info.policies).figures()
    stored = results.summary
    pairs = [
        (f"policies.{policy}.{name}", stored.get("policies", {}).get(policy, {}).get(name), value)
        for policy, totals in expected["policies"].items()
        for name, value in totals.items()
        if name == "total_cost" or name.endswith(("_mwh", "_t"))
    ]
    pairs += [
        (f"{key}.value", (stored.get(key) or {}).get("value"), expected[key]["value"])
        for key in COMPARISONS
        if expected[key]
    ]
    for key, found, value in pairs:
        is_number = isinstance(found, int | float)
        if not (is_number and math.isclose(found, value, rel_tol=AUDIT_COST_SHARE, abs_tol=1e-3)):
            yield f"{key} in summary.json is {found}, and the tables give {value:.10g}"
