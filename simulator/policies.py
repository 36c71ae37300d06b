"""Policies. Each turns the hour's window, with all its scenarios, into the one it plans against."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Protocol

import numpy as np

from cases.arrays import Floats
from cases.errors import InputError, suggest
from cases.study import Study
from cases.system import System
from cases.window import Window
from scenarios.quantiles import weighted_quantiles
from simulator.merit_order import MeritOrder


class Policy(Protocol):
    @property
    def name(self) -> str: ...

    def plan_against(self, window: Window) -> Window: ...


def one_trajectory(window: Window, wind_mw: Floats) -> Window:
    """The window with (interval, farm) wind taken as certain."""
    return replace(window, wind_mw=wind_mw[None], probability=np.ones(1))


def mean_wind(window: Window) -> Floats:
    return np.tensordot(window.probability, window.wind_mw, axes=1)


class Stochastic:
    name = "stochastic"

    def plan_against(self, window: Window) -> Window:
        return window


class Deterministic:
    name = "deterministic"

    def plan_against(self, window: Window) -> Window:
        return one_trajectory(window, mean_wind(window))


class Perfect(Deterministic):
    """The loop gives this policy alone a window that holds the real wind."""

    name = "perfect"


class Quantile:
    """One cautious trajectory: in each interval, the fleet's total at one quantile."""

    name = "quantile"

    def __init__(self, system: System, level: float | None) -> None:
        self._system, self._level = system, level
        self._merit_order = MeritOrder(system.generators)
        balancing = system.balancing.price[system.balancing.up_mw > 0]
        self._cover_price = float(balancing.min(initial=system.prices.shed))

    def level(self, window: Window) -> float:
        """The newsvendor rule: (energy price + spill) / (cheapest cover + spill)."""
        if self._level is not None:
            return self._level
        conditions = window.conditions
        load_mw = conditions.demand_mw.sum(axis=1) + self._system.network.shunt_mw.sum()
        energy = self._merit_order.price(load_mw - mean_wind(window).sum(axis=1)).mean()
        spill = conditions.spill_price.mean()
        return float(np.clip((energy + spill) / max(self._cover_price + spill, 1e-9), 0.0, 1.0))

    def plan_against(self, window: Window) -> Window:
        wind_mw = window.wind_mw[window.probability > 0]
        if not wind_mw.size:
            return one_trajectory(window, wind_mw[0])
        probability = window.probability[window.probability > 0]
        level = np.array([self.level(window)])
        totals = weighted_quantiles(wind_mw.sum(axis=2), probability, level)[0]
        # Share each total out so that every farm stands at the same rank of its own scenarios.
        ranked = np.sort(wind_mw, axis=0)
        shares = [
            [np.interp(total, ranks.sum(axis=1), farm) for farm in ranks.T]
            for total, ranks in zip(totals, ranked.swapaxes(0, 1), strict=True)
        ]
        return one_trajectory(window, np.array(shares))


_BUILT_IN: dict[str, Callable[[Study], Policy]] = {
    "stochastic": lambda study: Stochastic(),
    "deterministic": lambda study: Deterministic(),
    "quantile": lambda study: Quantile(study.system, study.settings.quantile),
    "perfect": lambda study: Perfect(),
}


def make_policies(study: Study, wanted: Sequence[str | Policy] | None = None) -> list[Policy]:
    policies: list[Policy] = []
    for policy in study.settings.policies if wanted is None else wanted:
        if isinstance(policy, str):
            if policy not in _BUILT_IN:
                hint = suggest(policy, _BUILT_IN)
                raise InputError(f"{study.file.source}: policies: '{policy}' is unknown. {hint}")
            policy = _BUILT_IN[policy](study)
        elif policy.name in _BUILT_IN or not re.fullmatch(r"[A-Za-z][\w.-]*", policy.name, re.A):
            raise InputError(
                f"The policy name {policy.name!r} is taken or not plain. Use a new name of "
                "letters, digits, '_', '.' and '-'."
            )
        policies.append(policy)
    names = [policy.name for policy in policies]
    if not names or len(set(names)) < len(names):
        raise InputError(f"{study.file.source}: policies: name one or more, each once.")
    return policies
