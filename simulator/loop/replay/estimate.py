"""An unbiased mean from a control variate and a few exact costs, and its sampling error."""

import numpy as np

from cases.common.arrays import Floats, Ints
from simulator.loop.records import ERROR_TERMS


def corrected_mean(control: Floats, in_doubt: Ints, exact: Floats) -> tuple[float, Floats]:
    """The mean, and each draw's term of its error; their squares add up to its variance.

    The draws are in random order. `exact` holds the costs of the first few that are `in_doubt`.
    """
    costs, count, solved = control.copy(), len(control), len(exact)
    if solved:
        correction = exact - control[in_doubt[:solved]]
        costs[in_doubt] += correction.mean()
        # Each solved draw stands for several, so its own departure weighs that much more.
        weight = len(in_doubt) / np.sqrt(solved * (solved - 1)) if solved < len(in_doubt) else 1
        costs[in_doubt[:solved]] += weight * (correction - correction.mean())
    mean = float(costs.mean())
    # One draw shows no spread. Its whole size bounds the error of a difference from above.
    return mean, (costs - mean) / np.sqrt(count * (count - 1)) if count > 1 else costs


def folded(errors: Floats, rng: np.random.Generator) -> Floats:
    """The terms added up at random, with random signs, into a fixed number of them.

    That keeps the sum of squares on average. It is also linear, so with the same stream these can
    be added over the hours, and subtracted between policies or between runs.
    """
    places, signs = np.divmod(rng.integers(2 * ERROR_TERMS, size=len(errors)), 2)
    return np.bincount(places, (2 * signs - 1) * errors, ERROR_TERMS).astype(float)
