"""Go through a stored run a piece at a time, and write ac.json and ac.parquet."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from threadpoolctl import threadpool_limits

from cases.common.arrays import Bools, Floats
from cases.common.errors import InputError, listing
from cases.results import Quantity
from optimizer.model.columns import injections
from simulator.ac.findings import Findings, Tally, beyond, examine, own_violations
from simulator.ac.network import AcNetwork, Controls
from simulator.ac.power_flow import Conventions, PowerFlow
from simulator.evaluation.savings import COMPARISONS
from simulator.folders.atomic import remove, replacing, write_json
from simulator.folders.documents import FORMAT_VERSION
from simulator.folders.frames import RunFrames
from simulator.folders.reader import StoredRun
from simulator.folders.stored_case import find_case, write_case
from simulator.folders.tables import KEYS, as_array
from simulator.loop.records import Quantities

_COLUMNS = {
    "overloaded": "overload_mva",
    "voltage_violation": "voltage_excess_pu",
    "reactive_violation": "reactive_excess_mvar",
}


def check_folder(
    folder: Path,
    network_name: str | None,
    conventions: Conventions,
    progress: Callable[[int, int], None] | None = None,
) -> dict[str, Any]:
    results = RunFrames(folder)
    run, info = results.stored, results.stored.info
    if not run.checkpoint.hours:
        raise InputError(f"{folder} holds no finished hour. Go on with the run, with --resume.")
    case = find_case(folder, info, network_name)
    network = AcNetwork(case, info.system)
    controls, own_point = network.run_controls(), _at_own_point(network, conventions)
    flow = PowerFlow(network, controls, conventions)
    tallies = {policy: Tally(network, own_point) for policy in info.policies}
    hourly_costs, done = [], 0
    remove(folder / "ac.json")
    with threadpool_limits(1), replacing(folder / "ac.parquet") as stream, ExitStack() as stack:
        writer = None
        for keys, logged in _pieces(run):
            seconds = keys["time"].to_numpy().astype("datetime64[s]").astype(np.int64)
            by_policy = []
            for at, tally in enumerate(tallies.values()):
                own = {name: values[at :: len(tallies)] for name, values in logged.items()}
                points = _operating_points(network, controls, run.info.quantities, own)
                found = examine(network, flow, *points, series=own)
                if "loss_mw" in own:  # the run has paid for these
                    found = beyond(found, info.system.network, own["loss_mw"])
                by_policy.append(tally.add(seconds[at :: len(tallies)], found, own["planned_lmp"]))
            columns = {n: np.column_stack([rows[n] for rows in by_policy]) for n in by_policy[0]}
            table = _as_table(keys, columns)
            writer = writer or stack.enter_context(pq.ParquetWriter(stream, table.schema))
            writer.write_table(table)
            # Policies are compared only where all of them converged.
            costs = columns["loss_cost"] * ~columns["not_converged"].any(axis=1, keepdims=True)
            hourly_costs.append(
                costs.reshape(-1, info.system.intervals_per_hour, len(tallies)).sum(1)
            )
            done += len(hourly_costs[-1])
            if progress:
                progress(done, run.checkpoint.hours)
    policies = {policy: tally.summary() for policy, tally in tallies.items()}
    content = {
        "format_version": FORMAT_VERSION,
        "study": info.name,
        "hours": done,
        "intervals": done * info.system.intervals_per_hour,
        "conventions": asdict(conventions),
        "case": {
            "converged": bool(own_point.converged[0]),
            "loss_mw": float(own_point.loss_mw[0]) if own_point.converged[0] else None,
            "violations": own_violations(network, own_point),
        },
        "policies": policies,
        **_savings(results, np.concatenate(hourly_costs)),
        "warnings": _warnings(results, own_point, policies),
    }
    write_case(folder, case)
    write_json(folder / "ac.json", content)
    return content


def _at_own_point(network: AcNetwork, conventions: Conventions) -> Findings:
    controls, net_mw = network.own_point()
    flow, is_on = PowerFlow(network, controls, conventions), np.ones((1, len(controls.bus)), bool)
    return examine(network, flow, net_mw[None], network.reactive_load_mvar[None], is_on)


def _pieces(run: StoredRun) -> Iterator[tuple[Any, Quantities]]:
    """The rows' keys, and the quantities (row, unit) that set the power flows and their price."""
    needed = "demand_mw", "planned_lmp", "on", "available", "rating_mw", "loss_mw"
    wanted = [q for q in run.info.quantities if q.bus is not None or q.key in needed]
    columns: dict[str, list[str]] = {}
    for quantity in wanted:
        columns.setdefault(quantity.table, []).extend(quantity.columns)
    for pieces in zip(*map(run.pieces, columns, columns.values()), strict=True):
        tables = dict(zip(columns, pieces, strict=True))
        yield pieces[0].select(KEYS), {q.key: as_array(tables[q.table], q.columns) for q in wanted}


def _operating_points(
    network: AcNetwork, controls: Controls, declared: Sequence[Quantity], logged: Quantities
) -> tuple[Floats, Floats, Bools]:
    """Net injections, reactive loads, and which controls are on."""
    system, dc = network.system, network.system.network
    served_mw = logged["demand_mw"].copy()
    served_mw[:, system.flexible.bus] += logged["shift_mw"]
    # The DC model counts a shunt's conductance as load, and may shed that too.
    served_mw -= np.minimum(logged["shed_mw"], served_mw.clip(0))
    scale = np.divide(served_mw, dc.load_mw, out=np.ones(served_mw.shape), where=dc.load_mw != 0)
    runs = np.ones((len(served_mw), len(system.generators.names) + 1), dtype=bool)
    if "on" in logged:
        runs[:, system.commitment.generator] = logged["on"] > 0.5
    if "available" in logged:
        runs[:, system.outages.generator] &= logged["available"] > 0.5
    net_mw = injections(declared, logged, 0 * dc.shunt_mw)
    return net_mw, scale * network.reactive_load_mvar, runs[:, controls.generator]


def _as_table(keys: Any, columns: dict[str, Floats]) -> Any:
    has_failed = columns["not_converged"].ravel().astype(bool)
    table = keys.append_column("converged", pa.array(~has_failed))
    for name in ("loss_mw", "loss_cost", *_COLUMNS):
        values = np.where(has_failed, np.nan, columns[name].ravel())
        table = table.append_column(_COLUMNS.get(name, name), pa.array(values))
    return table


def _savings(results: RunFrames, loss_cost: Floats) -> dict[str, Any]:
    """The run's comparisons again, with each hour's losses (hour, policy) in its cost."""
    evidence, hourly = results.evidence, results.hourly
    hourly = hourly.assign(cost=hourly["cost"] + loss_cost.ravel(), losses_cost=loss_cost.ravel())
    if replayed := evidence.replayed:
        losses = zip(evidence.policies, loss_cost.T, strict=True)
        costs = {policy: replayed.hourly_cost[policy] + cost for policy, cost in losses}
        replayed = replace(replayed, hourly_cost=costs)
    figures = replace(evidence, hourly=hourly, replayed=replayed).figures()
    return {key: figures[key] for key in COMPARISONS}


def _warnings(results: RunFrames, own_point: Findings, policies: dict[str, Any]) -> list[str]:
    warnings = [
        f"{own['not_converged']:,} interval(s) of `{policy}` did not converge, so their losses and "
        f"violations are unknown: {listing(own['not_converged_times'], 5)}."
        for policy, own in policies.items()
        if own["not_converged"]
    ]
    if warnings:
        warnings.append(
            "The savings count losses only in the intervals in which every policy converged. The "
            "others may have no AC solution at all, or an island with no unit to hold its voltage."
        )
    if not own_point.converged[0]:
        warnings.append(
            "The case's own operating point does not converge, so every violation counts as new."
        )
    if not results.finished:
        warnings.append("The run is unfinished. Check it again when it is finished.")
    return warnings
