"""Turn a case's buses, branches and DC lines into the DC model, leaving out what is off."""

from collections.abc import Sequence
from itertools import compress

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from cases.common.arrays import Bools, Floats, Ints
from cases.common.errors import InputError
from cases.networks import tables as col
from cases.networks.costs import Curve, curve_from_row, stack_curves
from cases.networks.tables import Case
from cases.system import Links, Network

LEFT_OUT = -1
_LARGEST = 1e15  # past this a float no longer holds whole numbers, and solvers see infinity


def bus_positions(case: Case, table: str, column: int) -> Ints:
    """Where each row's bus stands among the buses in service; LEFT_OUT if it is isolated."""
    bus = case.tables["bus"]
    in_service = bus[:, col.BUS_TYPE] != col.ISOLATED
    positions = np.where(in_service, np.cumsum(in_service) - 1, LEFT_OUT)
    position_of = dict(zip(bus[:, col.BUS_ID].tolist(), positions.tolist(), strict=True))
    wanted = case.tables[table][:, column].tolist()
    for row, number in enumerate(wanted):
        if number not in position_of:
            raise InputError(
                f"{case.place(table, row)} names bus {number:g}, which is not in mpc.bus. "
                "Correct the number or add the bus."
            )
    return np.array([position_of[number] for number in wanted], dtype=np.int64)


def refuse_rows(case: Case, table: str, is_bad: Bools, problem: str) -> None:
    if is_bad.any():
        raise InputError(f"{case.place(table, int(is_bad.argmax()))} {problem}")


def require_numbers(
    case: Case, table: str, used: Bools, finite: Sequence[int], may_be_infinite: Sequence[int] = ()
) -> None:
    for column in (*finite, *may_be_infinite):
        values = case.tables[table][:, column]
        is_bad = ~(np.abs(values) < _LARGEST) if column in finite else np.isnan(values)
        problem = f"has no usable number in column {column + 1}. Write one."
        refuse_rows(case, table, is_bad & used, problem)


def build_network(case: Case, notes: list[str]) -> Network:
    bus = _buses_in_service(case)
    rows, from_bus, to_bus = _connected_rows(case, "branch", col.BRANCH_STATUS)
    _check_branches(case, rows)
    branch = case.tables["branch"][rows]
    tap = np.where(branch[:, col.TAP] == 0, 1.0, branch[:, col.TAP])
    graph = sparse.coo_array((np.ones(len(branch)), (from_bus, to_bus)), shape=(len(bus),) * 2)
    island = connected_components(graph, directed=False)[1].astype(np.int64)
    if np.bincount(island, bus[:, col.BUS_TYPE] == col.REFERENCE).max() > 1:
        notes.append(
            f"{case.source} has several reference buses in one island. The model fixes one "
            "angle per island, so flows may differ from MATPOWER's, which fixes them all."
        )
    angle_min, angle_max = _angle_limits(branch)
    in_service = case.tables["bus"][:, col.BUS_TYPE] != col.ISOLATED
    return Network(
        bus_ids=bus[:, col.BUS_ID].astype(np.int64),
        area=bus[:, col.BUS_AREA].astype(np.int64),
        island=island,
        load_mw=bus[:, col.PD],
        shunt_mw=bus[:, col.GS],
        branch_names=_names(case, "branch", rows),
        from_bus=from_bus,
        to_bus=to_bus,
        susceptance_mw=case.base_mva / (branch[:, col.REACTANCE] * tap),
        shift_rad=np.radians(branch[:, col.SHIFT]),
        rating_mw=np.where(branch[:, col.RATE_A] == 0, np.inf, branch[:, col.RATE_A]),
        angle_min_rad=angle_min,
        angle_max_rad=angle_max,
        bus_labels=tuple(compress(case.names.get("bus", ()), in_service)),
        is_numbered=case.is_numbered,
    )


def resistances(case: Case, notes: list[str]) -> Floats:
    """Of the branches in service, in MW lost for each MW² of flow."""
    rows = _connected_rows(case, "branch", col.BRANCH_STATUS)[0]
    require_numbers(case, "branch", rows, (col.RESISTANCE,))
    resistance = case.tables["branch"][rows, col.RESISTANCE] / case.base_mva
    if not resistance.any():
        notes.append(f"{case.source} gives no branch a resistance, so it has no losses.")
    return resistance


def build_links(case: Case, notes: list[str]) -> Links:
    rows, from_bus, to_bus = _connected_rows(case, "dcline", col.LINK_STATUS)
    table, costs = case.tables["dcline"], case.tables["dclinecost"]
    losses, bounds = (col.LINK_LOSS, col.LINK_LOSS_RATE), (col.LINK_MIN, col.LINK_MAX)
    require_numbers(case, "dcline", rows, losses, bounds)
    is_empty = rows & is_empty_range(table[:, col.LINK_MIN], table[:, col.LINK_MAX])
    refuse_rows(case, "dcline", is_empty, "has PMIN above PMAX. Correct the limits.")
    if 0 < len(costs) < len(table):
        raise InputError(f"{case.place('dcline', len(costs))} has no row in dclinecost. Add one.")
    link = table[rows]
    if np.any((link[:, col.LINK_MIN] < 0) & (link[:, col.LINK_LOSS_RATE] > 0)):
        notes.append(
            f"{case.source} has a lossy dcline that may run backward. As in MATPOWER, its loss "
            "is then negative. For true losses, give each direction a row with PMIN = 0."
        )
    curves = [
        curve_from_row(costs[row], case.place("dclinecost", row), table[row, bounds])
        if len(costs)
        else Curve()
        for row in np.flatnonzero(rows).tolist()
    ]
    return Links(
        names=_names(case, "dcline", rows),
        from_bus=from_bus,
        to_bus=to_bus,
        min_mw=link[:, col.LINK_MIN],
        max_mw=link[:, col.LINK_MAX],
        loss_mw=link[:, col.LINK_LOSS],
        loss_rate=link[:, col.LINK_LOSS_RATE],
        cost=stack_curves(curves),
    )


def is_empty_range(lower: Floats, upper: Floats) -> Bools:
    return (lower > upper) | (lower > _LARGEST) | (upper < -_LARGEST)


def _buses_in_service(case: Case) -> Floats:
    bus = case.tables["bus"]
    in_service = bus[:, col.BUS_TYPE] != col.ISOLATED
    require_numbers(case, "bus", np.ones(len(bus), dtype=bool), (col.BUS_ID, col.BUS_TYPE))
    require_numbers(case, "bus", in_service, (col.PD, col.GS, col.BUS_AREA))
    ids = bus[:, col.BUS_ID]
    refuse_rows(case, "bus", ids != np.round(ids), "needs a whole bus number.")
    is_repeat = np.ones(len(bus), dtype=bool)
    is_repeat[np.unique(ids, return_index=True)[1]] = False
    refuse_rows(case, "bus", is_repeat, "repeats a bus number. Give each bus its own.")
    if not in_service.any():
        raise InputError(f"{case.source}: every bus has type 4 (isolated). Put some in service.")
    return bus[in_service]


def _connected_rows(case: Case, table: str, status: int) -> tuple[Bools, Ints, Ints]:
    values = case.tables[table]
    require_numbers(case, table, np.ones(len(values), dtype=bool), (status,))
    from_bus = bus_positions(case, table, col.FROM_BUS)
    to_bus = bus_positions(case, table, col.TO_BUS)
    rows = (values[:, status] > 0) & (from_bus != LEFT_OUT) & (to_bus != LEFT_OUT)
    return rows, from_bus[rows], to_bus[rows]


def _check_branches(case: Case, rows: Bools) -> None:
    branch = case.tables["branch"]
    limits = (col.RATE_A, col.ANGLE_MIN, col.ANGLE_MAX)
    require_numbers(case, "branch", rows, (col.REACTANCE, col.TAP, col.SHIFT), limits)
    tap = branch[:, col.TAP]
    problems = {
        "has zero reactance, which the DC model divides by. Give it a small one such as "
        "0.0001, or merge its two buses.": np.abs(branch[:, col.REACTANCE]) < 1e-12,
        "has a tap ratio that is not positive. Write 0 for a line.": (tap != 0) & (tap < 1e-6),
        "has a negative rateA. Write 0 for no limit.": branch[:, col.RATE_A] < 0,
        "has angmin above angmax. Correct the limits.": is_empty_range(*_angle_limits(branch)),
    }
    for problem, is_bad in problems.items():
        refuse_rows(case, "branch", rows & is_bad, problem)


def _angle_limits(branch: Floats) -> tuple[Floats, Floats]:
    """MATPOWER reads two zeros, or a full turn, as no limit."""
    low, high = branch[:, col.ANGLE_MIN], branch[:, col.ANGLE_MAX]
    is_unset = (low == 0) & (high == 0)
    return (
        np.where(is_unset | (low <= -360), -np.inf, np.radians(low)),
        np.where(is_unset | (high >= 360), np.inf, np.radians(high)),
    )


def row_names(case: Case, table: str) -> tuple[str, ...]:
    """Of all branches or DC lines, in service or not."""
    if table in case.names:
        return case.names[table]
    prefix = {"branch": "L", "dcline": "DC"}[table]
    ends = case.tables[table][:, :2].tolist()
    return tuple(f"{prefix}{row}_{start:.0f}-{end:.0f}" for row, (start, end) in enumerate(ends, 1))


def _names(case: Case, table: str, rows: Bools) -> tuple[str, ...]:
    return tuple(compress(row_names(case, table), rows))
