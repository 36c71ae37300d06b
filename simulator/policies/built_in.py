"""The built-in policies, and a study's choice among them."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cases.common.arrays import Floats
from cases.common.errors import InputError, suggest
from cases.study.keys import CommitmentKeys
from cases.study.loading import Study
from cases.system import System
from cases.window import Window
from optimizer.devices.window_view import as_problem
from scenarios.quantiles import weighted_quantiles
from simulator.policies.hooks import Policy
from simulator.policies.quantile.area import at_one_rank
from simulator.policies.quantile.rule import NewsvendorRule


class Stochastic:
    name = "stochastic"
    reports_in_sample_vss = True

    def plan_against(self, window: Window) -> Window:
        return window


class Deterministic:
    name = "deterministic"

    def plan_against(self, window: Window) -> Window:
        return window.expected()


class Perfect(Deterministic):
    name = "perfect"
    has_foresight = True


@dataclass(frozen=True)
class Cvar:
    """Weighs the expected cost against the mean of its worst 1 − `level`."""

    weight: float
    level: float
    name = "cvar"

    def plan_against(self, window: Window) -> Window:
        return replace(window, tail_weight=self.weight, tail_level=self.level)


class Robust:
    """Covers every scenario with no balancing or shedding, as the paper's model does."""

    name = "robust"

    def plan_against(self, window: Window) -> Window:
        return replace(window, cover="none")


class Quantile:
    """One trajectory of low wind: by a newsvendor rule, or the fleet's total at a fixed quantile.

    If demand is uncertain too, it is the quantile of wind less demand.
    """

    name = "quantile"

    def __init__(self, system: System, level: float | None, commitment_level: float = 0.2) -> None:
        self._system, self._commitment_level = system, commitment_level
        self._rule = NewsvendorRule(system) if level is None else level

    def commit_against(self, window: Window) -> Window:
        return window.expected()

    def headroom_mw(self, window: Window) -> Floats:
        """For the net load's rise from its mean to the commitment's quantile."""
        supply_mw = -window.net_load_mw
        level = np.array([self._commitment_level])
        low_mw = weighted_quantiles(supply_mw, window.probability, level)[0]
        return np.maximum(window.probability @ supply_mw - low_mw, 0.0)

    def plan_against(self, window: Window) -> Window:
        if isinstance(self._rule, NewsvendorRule):
            planned = self._rule.trajectory(as_problem(self._system, window))
            load_mw = planned.load_mw if planned.has_uncertain_load else None
            return window.certain(planned.wind_mw[0], load_mw)
        mean, is_possible = window.expected(), window.probability > 0
        wind_mw, probability = window.wind_mw[is_possible], window.probability[is_possible]
        if not wind_mw.size:
            return mean
        net_mw = wind_mw.sum(axis=2)
        if window.demand_mw is not None:
            net_mw += (mean.load_mw - window.demand_mw[is_possible]).sum(axis=2)
        totals = weighted_quantiles(net_mw, probability, np.array([self._rule]))[0]
        shares = at_one_rank(wind_mw, totals)
        if window.demand_mw is None:
            return window.certain(shares)
        more = (shares.sum(axis=1) - totals) / mean.load_mw.sum(axis=1)  # what wind cannot show
        return window.certain(shares, mean.load_mw * (1 + more[:, None]))


_BUILT_IN: dict[str, Callable[[Study], Policy]] = {
    "stochastic": lambda study: Stochastic(),
    "deterministic": lambda study: Deterministic(),
    "quantile": lambda study: Quantile(
        study.system,
        study.settings.quantile,
        (study.settings.commitment or CommitmentKeys()).quantile,
    ),
    "perfect": lambda study: Perfect(),
    "cvar": lambda study: Cvar(study.settings.risk.weight, study.settings.risk.level),
    "robust": lambda study: Robust(),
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
