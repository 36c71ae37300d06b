"""What a lone window's stored and owed energy are worth, by merit-order prices a day ahead.

A window from files has no dates, and so no day plan.
"""

import numpy as np

from cases.common.arrays import Floats
from cases.system import System
from cases.window import VALUE_STEPS, Future
from optimizer.valuation.merit_order import MeritOrder

HOURS_AHEAD = 24
_SLICES = (np.arange(4) + 0.5) / 4  # of an hour's power, each at its own price
_LEAST_WORTH = 0.01  # $/MWh; at nothing, wasting energy would tie with keeping it


class TerminalValuer:
    def __init__(self, system: System) -> None:
        self._system = system
        self._merit_order = MeritOrder(system.generators)

    def value(self, net_load_mw: Floats, room_mwh: Floats) -> Future:
        """`net_load_mw` is for each of the hours after the window. `room_mwh` (hour, load with a
        deadline) is what each can take on top of its demand, from the window's first hour on."""
        storage, deadlines = self._system.storage, self._system.deadlines
        room_after = room_mwh[-len(net_load_mw) :]
        debts = [self._debt_steps(net_load_mw, room_after, d) for d in range(len(deadlines.names))]
        worth = [self._storage_steps(net_load_mw, unit) for unit in range(len(storage.names))]
        is_given = ~np.isnan(storage.value)
        return Future(
            stored_worth=np.where(
                is_given[:, None], storage.value[:, None], np.reshape(worth, (-1, VALUE_STEPS))
            ),
            owed_worth=np.reshape([steps for steps, _ in debts], (-1, VALUE_STEPS)),
            owed_span_mwh=np.array([span for _, span in debts]),
            owed_price=np.array([steps[0] for steps, _ in debts]),
            room_mwh=room_mwh,
        )

    def _price(self, load_mw: Floats) -> Floats:
        return np.maximum(self._merit_order.price(load_mw), _LEAST_WORTH)

    def _storage_steps(self, net_load_mw: Floats, unit: int) -> Floats:
        """Dynamic programming backward. The value of charge is concave, so adding an hour is a
        merge of its buying and selling prices into the value's slopes. Batteries move together."""
        storage = self._system.storage
        power, energy = storage.power_mw[unit], storage.energy_mwh[unit]
        into, out = storage.charge_efficiency[unit], storage.discharge_efficiency[unit]
        moved_mw = _SLICES * storage.power_mw.sum()
        buying = self._price(net_load_mw[:, None] + moved_mw) / into
        selling = (self._price(net_load_mw[:, None] - moved_mw) - storage.cycling_price[unit]) * out
        traded_mwh = np.repeat([power * into, power / out], len(_SLICES)) / len(_SLICES)
        slopes, widths = np.array([self._price(net_load_mw).mean()]), np.array([energy])
        for prices in np.hstack([buying, selling])[::-1]:
            slopes, widths = np.append(slopes, prices), np.append(widths, traded_mwh)
            order = np.argsort(-slopes, kind="stable")
            edges = np.clip(np.cumsum(widths[order]) - power * into, 0.0, energy)
            slopes, widths = slopes[order], np.diff(edges, prepend=0.0)
            slopes, widths = slopes[widths > 0], widths[widths > 0]
        return np.maximum(_even_steps(slopes, widths), _LEAST_WORTH)

    def _debt_steps(self, net_load_mw: Floats, room_mwh: Floats, load: int) -> tuple[Floats, float]:
        """A debt is repaid in the cheapest room before its deadline."""
        hours = slice(self._system.deadlines.hours[load] - 1)
        added_mw = room_mwh[hours].sum(axis=1, keepdims=True) * _SLICES
        prices = self._price(net_load_mw[hours, None] + added_mw).ravel()
        widths = np.repeat(room_mwh[hours, load] / len(_SLICES), len(_SLICES)) + 1e-12
        order = np.argsort(prices, kind="stable")
        return _even_steps(prices[order], widths[order]), float(widths.sum())


def _even_steps(slopes: Floats, widths: Floats) -> Floats:
    """The mean slope over each of equal steps."""
    edges, values = np.append(0.0, np.cumsum(widths)), np.append(0.0, np.cumsum(slopes * widths))
    steps = np.linspace(0.0, edges[-1], VALUE_STEPS + 1)
    return np.diff(np.interp(steps, edges, values)) / np.diff(steps)
