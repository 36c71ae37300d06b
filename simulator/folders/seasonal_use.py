"""Each policy's use of the stores and budgets that outlast the look-ahead, from the tables."""

import numpy as np

from cases.common.arrays import Floats
from simulator.evaluation.seasonal_use import SeasonalUse
from simulator.folders.reader import StoredRun
from simulator.folders.tables import as_array


def seasonal_uses(run: StoredRun) -> dict[str, SeasonalUse] | None:
    if not (run.info.system.has_seasonal_state and run.checkpoint.hours):
        return None
    parts = [*_of_stores(run), *_of_budgets(run)]
    used, price, booked = (np.concatenate(each, axis=2) for each in zip(*parts, strict=True))
    return {
        name: SeasonalUse(used[:, at], price[:, at], booked[:, at].sum(axis=1))
        for at, name in enumerate(run.info.policies)
    }


def _of_stores(run: StoredRun) -> list[tuple[Floats, Floats, Floats]]:
    """Arrays are (hour, policy, unit)."""
    system = run.info.system
    stores = system.storage
    own = ~np.isnan(stores.final_mwh)
    names = np.array(stores.names)[own].tolist()
    states = [("dispatch", "stored_mwh", "stored_price", names, stores.final_mwh[own])] * bool(
        names
    )
    lasting = {device.name for device in system.devices if device.has_final}
    for q in run.info.quantities:
        if q.device in lasting and q.initial is not None and q.sign > 0:
            states.append((q.table, q.name, f"{q.name}_price", list(q.units), q.initial))
    parts = []
    for table, quantity, priced, units, final in states:
        level = _at_hour_ends(run, table, quantity, units)
        price = _at_hour_ends(run, table, priced, units)
        booked = np.diff((final - level) * price, axis=0, prepend=0.0)
        # The last hour's price is that of missing the final level, at which nothing trades.
        price[-1] = price[max(len(price) - 2, 0)]
        parts.append((np.diff(final - level, axis=0, prepend=0.0), price, booked))
    return parts


def _of_budgets(run: StoredRun) -> list[tuple[Floats, Floats, Floats]]:
    constraints = run.info.system.constraints
    if not (names := [constraints.names[at] for at in constraints.budgets]):
        return []
    value, ends, price, violation = (
        _at_hour_ends(run, "constraints", quantity, names)
        for quantity in ("value", "period_ends", "shadow_price", "violation")
    )
    used = value.copy()
    used[1:] -= (value * (1 - ends))[:-1]
    return [(used, price, violation * constraints.price[constraints.budgets])]


def _at_hour_ends(run: StoredRun, table: str, quantity: str, units: list[str]) -> Floats:
    columns = [f"{quantity}:{unit}" for unit in units]
    shape = -1, run.info.system.intervals_per_hour, len(run.info.policies), len(units)
    pieces = (
        as_array(piece, columns).reshape(shape)[:, -1] for piece in run.pieces(table, columns)
    )
    return np.concatenate(list(pieces))
