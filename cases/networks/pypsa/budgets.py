"""Limits on energy and emissions over all snapshots."""

from typing import Any

import numpy as np

from cases.networks.pypsa.components import Components
from cases.networks.tables import Budget

_SENSES = {"<=": (-np.inf, 0.0), ">=": (0.0, np.inf), "==": (0.0, 0.0)}
_OF_EXPANSION = ("transmission_", "tech_capacity_")


def read_budgets(
    network: Any, parts: dict[str, Components], farms: set[str], notes: list[str]
) -> tuple[Budget, ...]:
    units = parts["generators"]
    hours = units.clock.weighted_hours
    columns = [f"{'wind_used_mw' if n in farms else 'dispatch_mw'}:{n}" for n in units.names]
    sign = units.numbers("sign")
    budgets = []
    least, most = (units.numbers(f"e_sum_{end}") for end in ("min", "max"))
    for at in np.flatnonzero(np.isfinite(least) | np.isfinite(most)).tolist():
        terms = {columns[at]: float(1 / sign[at])}
        name = f"energy of {units.names[at]}"
        budgets.append(Budget(name, terms, least[at] / hours, most[at] / hours))
    for name, limit in network.global_constraints.iterrows():
        kind = limit["type"]
        attribute = limit["carrier_attribute"]
        if kind.startswith(_OF_EXPANSION):
            continue
        if kind == "primary_energy" and attribute in network.carriers:
            rates = network.carriers[attribute].fillna(0).to_dict()
        elif kind == "operational_limit":
            rates = {attribute: 1.0}
        else:
            notes.append(
                f"{units.source}: its global constraint {name}, of the type '{kind}' on "
                f"'{attribute}', is left out."
            )
            continue
        weights = np.array([rates.get(carrier, 0.0) for carrier in units.texts("carrier")]) / sign
        if kind == "primary_energy":
            weights = np.where(weights == 0, 0.0, weights / units.numbers("efficiency"))
        for stores in (parts["storage_units"], parts["stores"]):
            counts = [bool(rates.get(carrier)) for carrier in stores.texts("carrier")]
            stores.note(counts, f"are not counted in the global constraint {name}")
        terms = {column: float(w) for column, w in zip(columns, weights, strict=True) if w}
        bounds = (limit["constant"] / hours + offset for offset in _SENSES[limit["sense"]])
        budgets += [Budget(str(name), terms, *bounds)] if terms else []
    return tuple(budgets)
