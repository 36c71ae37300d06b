"""The dispatch at one price for a whole hour, where every unit's cost is strictly convex."""

import numpy as np

from cases.common.arrays import Floats
from optimizer.model.template import Filled

_MOST_CELLS = 1_000_000  # past this a solver is quicker


class Supply:
    """What the first stage gives at a price, were there no ramps between its intervals."""

    def __init__(self, first: Filled, sign: Floats, prices: Floats) -> None:
        self._first, self._sign, self._prices = first, sign, prices
        self._slope = 0.5 / np.where(first.quadratic > 0, first.quadratic, np.inf)
        self._total_mw = self.output(prices[:, None]) @ sign  # (price, interval)

    @classmethod
    def of(cls, first: Filled, sign: Floats, least: float, most: float) -> "Supply | None":
        """Between two prices; None where a price leaves some output open."""
        is_free = first.upper > first.lower
        if np.any(is_free & (first.quadratic <= 0)):
            return None
        ends = [sign * (first.price + 2 * first.quadratic * x) for x in (first.lower, first.upper)]
        prices = np.unique(np.append(np.array(ends)[:, is_free].clip(least, most), (least, most)))
        return cls(first, sign, prices) if prices.size * is_free.size <= _MOST_CELLS else None

    def output(self, price: Floats) -> Floats:
        """(..., interval, unit), at prices (..., interval)."""
        first = self._first
        wanted = (price[..., None] * self._sign - first.price) * self._slope
        return np.minimum(np.maximum(wanted, first.lower), first.upper)

    def hourly_prices(self, need_mw: Floats, per_hour: int) -> Floats | None:
        """(interval,): those at which each hour's energy is met, if they are all in range."""
        price = np.empty(len(need_mw))
        for start in range(0, len(need_mw), per_hour):
            hour = slice(start, start + per_hour)
            energy, need = self._total_mw[:, hour].sum(axis=1), need_mw[hour].sum()
            if not energy[0] < need < energy[-1]:
                return None
            price[hour] = np.interp(need, energy, self._prices)
        return price
