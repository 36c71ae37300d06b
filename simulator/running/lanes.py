"""How a run is divided: into partitions in time, and those into groups of policies.

The partitions belong to the study. The groups follow the workers, and change no number.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from cases.study.loading import Study
from simulator.loop.state import State

LEAST_WORK = 100  # in hours of a small plain study; less is over before a worker pays for its start
# What each policy costs on a plain study, and what a look-ahead adds to each.
_WORK = {"stochastic": 4.5, "cvar": 5.0, "robust": 2.5, "quantile": 2.2, "deterministic": 1.4}
_WORK_OF_OTHERS, _LOOKAHEAD = 1.0, 10.0


@dataclass
class Lane:
    """Jobs that follow one another. `hours` and `states` move on as they are done."""

    partition: range
    policies: tuple[str, ...]
    hours: range  # those before the partition are its warm-up
    states: Mapping[str, State] = field(default_factory=dict)
    is_local: bool = False  # it must run in the caller's process
    run: int = 0  # the base, or which variant
    losses: int = 0


def is_worth_workers(study: Study, hours: int) -> bool:
    settings = study.settings
    size = 1 + len(study.system.network.bus_ids) / 100
    return hours * size * (1 + settings.demand.uncertain + _lookahead(study)) >= LEAST_WORK


def groups_of(study: Study, policies: Sequence[str], count: int) -> list[tuple[str, ...]]:
    """The slowest policy first, each to the group that has least to do."""
    work = {name: _WORK.get(name, _WORK_OF_OTHERS) + _lookahead(study) for name in policies}
    groups: list[list[str]] = [[] for _ in policies[:count]]
    for name in sorted(policies, key=lambda name: -work[name]):
        min(groups, key=lambda group: sum(map(work.__getitem__, group))).append(name)
    return [tuple(group) for group in groups]


def group_counts(partitions: int, slots: int) -> list[int]:
    """Policies in one job share their forecasts. So only the last partitions are divided, which
    would otherwise leave slots idle."""
    whole = max(partitions - slots, 0)
    last = partitions - whole
    return [1] * whole + [-(-slots // last) + bool(whole)] * last


def _lookahead(study: Study) -> float:
    return _LOOKAHEAD * (study.system.has_day_plan or bool(study.settings.commitment))
