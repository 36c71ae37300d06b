"""Which of a commitment's scenarios cannot be told apart an hour before."""

import numpy as np

from cases.common.arrays import Floats, Ints
from optimizer.model.problem import Problem


def leaders(problem: Problem, per_hour: int, hours: int) -> Ints:
    """(scenario,): the first of its group, over so many hours.

    The closest are merged (Ward's method) until the net load varies within the groups as much as
    an hour-ahead forecast errs. Where errors persist the groups are small, and where each hour's
    is new there is only one.
    """
    probability = problem.probability

    def errors(mw: Floats) -> Floats:
        hourly = mw[:, : hours * per_hour].reshape(len(mw), hours, per_hour).mean(axis=2)
        return hourly - probability @ hourly

    net_mw = errors(problem.net_load_mw)
    unforeseen = _unforeseen_variance(errors(problem.wind_mw.sum(axis=2)), probability)
    leader = np.arange(problem.scenarios)
    within = 0.0
    while len(firsts := np.unique(leader)) > 1:
        members = (leader == firsts[:, None]) * np.maximum(probability, 1e-12)
        weight = members.sum(axis=1)
        centre = members @ net_mw / weight[:, None]
        distance = ((centre[:, None] - centre) ** 2).mean(axis=2)
        added = distance * np.outer(weight, weight) / np.add.outer(weight, weight)
        added[np.tril_indices(len(firsts))] = np.inf
        one, other = np.unravel_index(added.argmin(), added.shape)
        if within + added.min() / 2 > unforeseen + 1e-9:
            break
        within += added.min()
        leader[leader == firsts[other]] = firsts[one]
    return leader


def _unforeseen_variance(errors: Floats, probability: Floats) -> float:
    """What is left of each hour's error (scenario, hour) after a regression on the hour before."""
    if errors.shape[1] < 2:
        return float((probability @ errors**2).mean())
    before = errors[:, :-1]
    after = errors[:, 1:]
    slope = (probability @ (before * after)).sum() / max((probability @ before**2).sum(), 1e-12)
    return float((probability @ (after - slope * before) ** 2).mean())
