"""What a batch of power flows shows, and the tally of it over a run."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cases.common.arrays import Bools, Floats
from cases.common.clock import iso
from cases.system import Network
from simulator.ac.network import AcNetwork, Phasors
from simulator.ac.power_flow import PowerFlow

# Each kind of violation, with the excess that is only rounding: in MVA, per unit and Mvar.
KINDS = {
    "overload": 1e-3,
    "high_voltage": 1e-6,
    "low_voltage": 1e-6,
    "high_reactive": 1e-3,
    "low_reactive": 1e-3,
}
GROUPS = {
    "overloaded": ("overload",),
    "voltage_violation": ("high_voltage", "low_voltage"),
    "reactive_violation": ("high_reactive", "low_reactive"),
}


@dataclass(frozen=True)
class Findings:
    """Axes are (interval,) or (interval, place). Where it did not converge, all are 0."""

    converged: Bools
    loss_mw: Floats
    drawn_mw: Floats  # (interval, bus): the losses, half at each end of their branch
    excess: dict[str, Floats]  # by kind, at each branch or bus; 0 within the limits


def examine(
    network: AcNetwork,
    flow: PowerFlow,
    net_mw: Floats,
    load_mvar: Floats,
    is_on: Bools,
    series: dict[str, Floats] | None = None,
) -> Findings:
    """`net_mw` and `load_mvar` are (interval, bus), and `is_on` is (interval, control)."""
    base, dc = network.base_mva, network.system.network
    power, settings = (net_mw - 1j * load_mvar) / base, [flow.setting(on) for on in is_on]
    voltage: Phasors = np.array([flow.solve(*pair) for pair in zip(power, settings, strict=True)])
    converged = np.asarray(~np.isnan(voltage).any(axis=1))
    voltage[~converged] = 0.0
    into, back = network.branch_powers(voltage)
    magnitude, is_live = np.abs(voltage), voltage != 0
    reactive = (voltage * (network.admittance @ voltage.T).T.conj() - power).imag
    least, most = (
        np.array([getattr(setting, name) for setting in settings]) for name in ("least", "most")
    )
    rating_mw = network.system.over_time("rating_mw", series or {}, dc.rating_mw)
    excess = {
        "overload": np.maximum(np.abs(into), np.abs(back)) - rating_mw,
        "high_voltage": magnitude - network.most_voltage,
        "low_voltage": np.where(is_live, network.least_voltage - magnitude, 0.0),
        "high_reactive": np.where(is_live, (reactive - most) * base, 0.0),
        "low_reactive": np.where(is_live, (least - reactive) * base, 0.0),
    }
    by_branch = (into + back).real
    drawn_mw = _at_ends(dc, by_branch)
    excess = {kind: np.where(mine > KINDS[kind], mine, 0.0) for kind, mine in excess.items()}
    return Findings(converged, by_branch.sum(axis=1), drawn_mw, excess)


def beyond(found: Findings, network: Network, loss_mw: Floats) -> Findings:
    """With only the losses beyond those (interval, branch) left to be priced."""
    paid_mw = _at_ends(network, loss_mw) * found.converged[:, None]
    return replace(found, drawn_mw=found.drawn_mw - paid_mw)


def _at_ends(network: Network, loss_mw: Floats) -> Floats:
    drawn_mw = np.zeros((len(loss_mw), len(network.bus_ids)))
    for end in (network.from_bus, network.to_bus):
        np.add.at(drawn_mw.T, end, loss_mw.T / 2)
    return drawn_mw


class Tally:
    """One policy's findings so far. Its size does not grow with the run, but for failures."""

    def __init__(self, network: AcNetwork, own_point: Findings) -> None:
        dc = network.system.network
        self._hours = network.system.interval_hours
        self._names = {k: dc.branch_names if k == "overload" else dc.bus_names for k in KINDS}
        self._in_case = {kind: excess[0] > 0 for kind, excess in own_point.excess.items()}
        self._count, self._worst, self._when = (
            {kind: np.zeros(len(names)) for kind, names in self._names.items()} for _ in range(3)
        )
        self._sums: dict[str, float] = {}
        self._failures: list[str] = []

    def add(self, seconds: Floats, found: Findings, price: Floats) -> dict[str, Floats]:
        """`price` is the planned LMP (interval, bus). Returns the intervals' own figures."""
        rows = {
            "not_converged": ~found.converged,
            "loss_mw": found.loss_mw,
            "loss_cost": (found.drawn_mw * price).sum(axis=1) * self._hours,
        }
        for group, kinds in GROUPS.items():
            rows[group] = np.max([found.excess[kind].max(axis=1) for kind in kinds], axis=0)
            is_new = [found.excess[kind][:, ~self._in_case[kind]].any(axis=1) for kind in kinds]
            self._sum(f"{group}_intervals", rows[group] > 0)
            self._sum(f"new_{group}_intervals", np.any(is_new, axis=0))
        for name in ("not_converged", "loss_mw", "loss_cost"):
            self._sum(name, rows[name])
        for kind, excess in found.excess.items():
            self._count[kind] += (excess > 0).sum(axis=0)
            is_worse = excess.max(axis=0) > self._worst[kind] + KINDS[kind] / 1000
            self._worst[kind][is_worse] = excess.max(axis=0)[is_worse]
            self._when[kind][is_worse] = seconds[excess.argmax(axis=0)][is_worse]
        self._failures += [iso(int(time)) for time in seconds[~found.converged]]
        return rows

    def summary(self) -> dict[str, Any]:
        counts = {n: round(total) for n, total in self._sums.items() if not n.startswith("loss")}
        return {
            "loss_mwh": self._sums["loss_mw"] * self._hours,
            "loss_cost": self._sums["loss_cost"],
            **counts,
            "not_converged_times": self._failures,
            "violations": [entry for kind in KINDS for entry in self._places(kind)],
        }

    def _sum(self, name: str, values: Any) -> None:
        self._sums[name] = self._sums.get(name, 0.0) + float(np.sum(values))

    def _places(self, kind: str) -> list[dict[str, Any]]:
        """The worst first."""
        order = np.argsort(-self._worst[kind], kind="stable")
        return [
            {
                "kind": kind,
                "place": self._names[kind][at],
                "intervals": int(self._count[kind][at]),
                "worst_excess": float(self._worst[kind][at]),
                "worst_time": iso(int(self._when[kind][at])),
                "in_case": bool(self._in_case[kind][at]),
            }
            for at in order[self._count[kind][order] > 0]
        ]


def own_violations(network: AcNetwork, own_point: Findings) -> list[dict[str, Any]]:
    dc = network.system.network
    return [
        {
            "kind": kind,
            "place": (dc.branch_names if kind == "overload" else dc.bus_names)[at],
            "excess": float(excess[0, at]),
        }
        for kind, excess in own_point.excess.items()
        for at in np.flatnonzero(excess[0])
    ]
