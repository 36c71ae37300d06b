"""A study's constraints on result columns, and the interface limits of its network."""

from collections import defaultdict
from difflib import get_close_matches
from fnmatch import fnmatchcase

import numpy as np

from cases.common.arrays import Floats
from cases.common.errors import InputError, excerpt, listing
from cases.networks.dc_model import row_names
from cases.networks.tables import Case
from cases.series.keys import SeriesValue
from cases.study.keys import Constraint, Settings
from cases.system import Constraints, System, Terms

_PERIOD_HOURS = {"interval": 0, "day": 24, "week": 168, "month": 31 * 24 + 1}


def constraint_keys(
    case: Case, system: System, settings: Settings, source: str
) -> list[tuple[Constraint, str]]:
    """Each with its place. The study's replaces the network's of the same name."""
    own = {}
    for count, keys in enumerate(settings.constraints, 1):
        if keys.name in own:
            raise InputError(f"{source}: two constraints are named {keys.name}. Name each apart.")
        own[keys.name] = keys, f"{source}: constraints[{count}]"
    names = row_names(case, "branch") if case.interfaces else ()
    for interface in case.interfaces:
        terms: dict[str, float] = defaultdict(float)
        for row, sign in interface.branches:
            if names[row] in system.network.branch_names:
                terms[f"flow_mw:{names[row]}"] += sign
        bounds = {"at_least": interface.least_mw, "at_most": interface.most_mw}
        bounds = {key: mw for key, mw in bounds.items() if np.isfinite(mw)}
        if terms and bounds:
            keys = Constraint.model_validate({"name": interface.name, "terms": terms, **bounds})
            own.setdefault(keys.name, (keys, f"{case.source}: mpc.if"))
    units = _units_of(system) if case.budgets else {}
    for budget in case.budgets:
        kept = {c: w for c, w in budget.terms.items() if _is_among(c, units)}
        bounds = {"at_least": budget.least_per_hour, "at_most": budget.most_per_hour}
        bounds = {key: rate * settings.hours for key, rate in bounds.items() if np.isfinite(rate)}
        if kept and bounds:
            given = {"name": budget.name, "terms": kept, "over": "run", **bounds}
            own.setdefault(budget.name, (Constraint.model_validate(given), case.source))
    return list(own.values())


def _is_among(column: str, units: dict[str, tuple[str, ...]]) -> bool:
    quantity, _, name = column.partition(":")
    return name in units[quantity]


def build_constraints(case: Case, system: System, settings: Settings, source: str) -> Constraints:
    if not (listed := constraint_keys(case, system, settings, source)):
        return Constraints()
    units = _units_of(system)
    weights = {name: np.zeros((len(own), len(listed))) for name, own in units.items()}
    for at, (keys, where) in enumerate(listed):
        for column, weight in keys.terms.items():
            quantity, places = _matched(system, units, column, where)
            if quantity == "co2_t":
                _check_co2(system, keys, weight, places, where)
                weight *= system.interval_hours if keys.over == "interval" else 1
            weights[quantity][places, at] += weight
        if not any(own[:, at].any() for own in weights.values()):
            raise InputError(f"{where}: its weights come to nothing. Give some column a weight.")
        if _number(keys.at_least, -np.inf) > _number(keys.at_most, np.inf):
            raise InputError(f"{where}: at_least is above at_most. Correct them.")
    every = [keys for keys, _ in listed]
    is_in_tonnes = [all(column.startswith("co2_t") for column in keys.terms) for keys in every]
    is_interval = np.array([keys.over == "interval" for keys in every])
    return Constraints(
        names=tuple(keys.name for keys in every),
        over=tuple(keys.over for keys in every),
        terms={name: _terms(own) for name, own in weights.items() if own.any()},
        at_least=np.array([_number(keys.at_least, -np.inf) for keys in every]),
        at_most=np.array([_number(keys.at_most, np.inf) for keys in every]),
        price=np.array([keys.price for keys in every]),
        hourly_share=np.where(is_in_tonnes & is_interval, system.intervals_per_hour, 1.0),
        period_hours=np.array([_PERIOD_HOURS.get(k.over, settings.hours) for k in every], float),
    )


def _number(value: float | SeriesValue | None, otherwise: float) -> float:
    return value if isinstance(value, float) else otherwise


def _terms(weight: Floats) -> Terms:
    units = np.flatnonzero(weight.any(axis=1))
    return Terms(units, weight[units])


def _units_of(system: System) -> dict[str, tuple[str, ...]]:
    generators = system.generators.names
    return {
        "flow_mw": system.network.branch_names,
        "link_sent_mw": system.links.names,
        "dispatch_mw": generators,
        "on": generators,
        "wind_used_mw": system.farms.names,
        "charge_mw": system.storage.names,
        "discharge_mw": system.storage.names,
        "shift_mw": system.flexible.names,
        "co2_t": generators,
    }


def _matched(
    system: System, units: dict[str, tuple[str, ...]], column: str, where: str
) -> tuple[str, list[int]]:
    """A name may hold * and ?. With them, `on` leaves out the units that follow the weather."""
    quantity, _, wanted = (part.strip() for part in column.partition(":"))
    names = units.get(quantity, ())
    if wanted in names:
        return quantity, [names.index(wanted)]
    pattern = wanted.replace("[", "[[]")
    skipped = system.generators.varying.tolist() if quantity == "on" else []
    places = [
        at for at, name in enumerate(names) if fnmatchcase(name, pattern) and at not in skipped
    ]
    if places:
        return quantity, places
    known = [f"{each}:{name}" for each, own in units.items() for name in own]
    alike = [each for each in known if each.startswith(f"{quantity}:")] or known
    nearest = get_close_matches(column, alike, 3, 0.0)
    raise InputError(
        f"{where}.terms: no column is named {excerpt(column)}. The nearest are "
        f"{listing(map(repr, nearest))}. A term is one of {listing(units, 20)}, a colon and a name."
    )


def _check_co2(
    system: System, keys: Constraint, weight: float, places: list[int], where: str
) -> None:
    curves = system.generators.co2
    if curves is None:
        raise InputError(
            f"{where}: no unit has a CO2 rate. Set co2_t_per_mwh under [[generators.units]]."
        )
    is_floor = (keys.at_least if weight > 0 else keys.at_most) is not None
    if is_floor and np.isin(places, curves.line_unit).any():
        raise InputError(
            f"{where}: CO2 that follows a heat-rate curve can only be bounded from above. Remove "
            "the other bound, or give those units a co2_t_per_mwh."
        )
