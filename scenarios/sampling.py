"""Standard normals for the copula: plain, or spread evenly so that fewer scenarios do."""

import numpy as np
from scipy.special import ndtri

from scenarios.arrays import Floats

# The copula puts most variance in its first coordinates, and Sobol points are evenest there.
_SOBOL_DIMENSIONS = 32


def draw_normals(method: str, count: int, dimensions: int, rng: np.random.Generator) -> Floats:
    """(scenario, dimension). `method` is random, latin or sobol; each row is exactly normal."""
    if method == "random":
        return rng.standard_normal((count, dimensions))
    if method not in ("latin", "sobol"):
        raise ValueError(f"method must be random, latin or sobol, not {method!r}")
    strata = rng.permuted(np.tile(np.arange(count), (dimensions, 1)), axis=1).T
    uniforms = (strata + rng.random((count, dimensions))) / count
    if method == "sobol":
        from scipy.stats import qmc

        leading = min(dimensions, _SOBOL_DIMENSIONS)
        # Scrambling few bits is quicker, and the bits past them are plainly random anyway.
        needed = (count - 1).bit_length()
        bits = max(needed, 12)
        corners = qmc.Sobol(leading, bits=bits, rng=rng).random_base2(needed)[:count]
        uniforms[:, :leading] = corners + rng.random(corners.shape) / 2**bits
    return ndtri(np.clip(uniforms, 1e-12, 1 - 1e-12))


def draw_levels(method: str, count: int, rng: np.random.Generator) -> Floats:
    """A probability for each scenario: the middles of equal strata, unless `method` is random.

    A point anywhere in the last stratum may be a one-in-a-thousand error with the weight of a
    whole scenario, and a risk-averse plan then turns on that one draw.
    """
    return rng.random(count) if method == "random" else (rng.permutation(count) + 0.5) / count
