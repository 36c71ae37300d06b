"""AC power flows, island by island, by lightsim2grid's Newton method."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from cases.common.arrays import Bools, Floats, Ints
from cases.common.errors import InputError
from cases.networks import tables as col
from simulator.ac.network import AcNetwork, Controls, Phasors

_TOLERANCE, _MOST_STEPS = 1e-8, 20  # per unit; as in MATPOWER, which stops after 10
_MOST_ROUNDS = 60
_SETTLED = 1e-7  # per unit


@dataclass(frozen=True)
class Conventions:
    shared_slack: bool = False  # among the running units, by their Pmax
    enforces_limits: bool = False  # of reactive output, at every bus but the reference


@dataclass(frozen=True)
class Setting:
    """What follows from which units run. Arrays are (bus,), and powers per unit."""

    is_held: Bools
    references: Ints  # (island,); −1 where nothing holds a voltage
    start: Phasors
    least: Floats  # reactive output where the voltage is held; infinite elsewhere
    most: Floats
    fixed: Floats  # reactive output elsewhere
    slack_share: Floats  # adds up to 1 in each island that has a reference


def newton_solver() -> Any:
    try:
        from lightsim2grid import algorithm
    except ImportError as error:
        raise InputError(
            'The AC check needs lightsim2grid. Install it with: pip install "lightsim2grid>=1.2"'
        ) from error
    return getattr(algorithm, "NRSing_KLU", algorithm.NRSing_SparseLU)()


class PowerFlow:
    def __init__(self, network: AcNetwork, controls: Controls, conventions: Conventions) -> None:
        self._network, self._controls, self._conventions = network, controls, conventions
        self._solver, island = newton_solver(), network.system.network.island
        self._islands = [
            _Island(np.flatnonzero(island == each), network, self._solver)
            for each in range(island.max() + 1)
        ]
        self._settings = lru_cache(64)(self._setting)

    def setting(self, is_on: Bools) -> Setting:
        """`is_on` is (control,)."""
        return self._settings(is_on.tobytes())

    def solve(self, power: Phasors, setting: Setting) -> Phasors:
        """Voltages (bus,) under these injections, in which the controls' reactive output is not.

        They are NaN if an island does not converge, and 0 in one with no supply and no demand.
        """
        power, voltage = power + 1j * setting.fixed, np.zeros(len(power), dtype=complex)
        for island, reference in zip(self._islands, setting.references, strict=True):
            if reference >= 0:
                voltage[island.buses] = self._in_island(island, power, setting, reference)
            elif np.abs(power[island.buses]).max() > _SETTLED:
                voltage[island.buses] = np.nan
        return voltage

    def _in_island(
        self, island: "_Island", power: Phasors, setting: Setting, reference: int
    ) -> Phasors:
        buses, conventions = island.buses, self._conventions
        wanted, is_held = power[buses], setting.is_held[buses]
        slack = int(np.searchsorted(buses, reference))
        voltage = island.solve(wanted, setting.start[buses], slack, is_held)
        if conventions == Conventions():
            return voltage
        share, least, most = (
            mine[buses] for mine in (setting.slack_share, setting.least, setting.most)
        )
        for _ in range(_MOST_ROUNDS):
            if np.isnan(voltage[0]):
                break
            output = voltage * (island.admittance @ voltage).conj() - power[buses]
            due = output.real.sum() * share
            within = np.clip(output.imag, least, most)
            is_past = is_held & (np.abs(within - output.imag) > _SETTLED)
            is_past[slack] = False
            if abs(due[slack] - output.real[slack]) > _SETTLED:
                wanted = power[buses].real + due + 1j * wanted.imag
            elif conventions.enforces_limits and is_past.any():
                wanted, is_held = wanted + 1j * within * is_past, is_held & ~is_past
            else:
                return voltage
            voltage = island.solve(wanted, voltage, slack, is_held)
        return np.full(len(buses), np.nan, dtype=complex)

    def _setting(self, packed: bytes) -> Setting:
        network, controls, is_on = self._network, self._controls, np.frombuffer(packed, dtype=bool)
        island, count = network.system.network.island, len(network.kind)

        def by_bus(values: Floats) -> Floats:
            return np.bincount(controls.bus[is_on], values[is_on], count).astype(float)

        has_control = by_bus(np.ones(len(is_on))) > 0
        is_held = has_control & (network.kind >= col.CONTROLLED) | (
            by_bus(controls.holds_any_bus) > 0
        )
        magnitude = np.abs(network.start)
        holding = is_on & is_held[controls.bus]
        magnitude[controls.bus[holding]] = controls.set_point[holding]
        references, share = np.full(len(self._islands), -1), np.zeros(count)
        size_mw = by_bus(controls.size_mw) * self._conventions.shared_slack
        for at, each in enumerate(self._islands):
            # As in MATPOWER, the first held bus stands in for a reference bus with no unit.
            if (held := each.buses[is_held[each.buses]]).size:
                references[at] = held[np.argmax(network.kind[held] == col.REFERENCE)]
                is_shared = size_mw[each.buses].any()
                weights = size_mw if is_shared else np.arange(count) == references[at]
                share[each.buses] = weights[each.buses] / weights[island == at].sum()
        return Setting(
            is_held,
            references,
            magnitude * np.exp(1j * np.angle(network.start)),
            np.where(is_held, by_bus(controls.least_mvar) / network.base_mva, -np.inf),
            np.where(is_held, by_bus(controls.most_mvar) / network.base_mva, np.inf),
            np.where(is_held, 0.0, by_bus(controls.fixed_mvar) / network.base_mva),
            share,
        )


class _Island:
    def __init__(self, buses: Ints, network: AcNetwork, solver: Any) -> None:
        self.buses, self._solver, self._turned = buses, solver, network.turned_rad[buses]
        self.admittance = sparse.csc_matrix(network.admittance[buses][:, buses])
        self._last: Phasors | None = None

    def solve(self, power: Phasors, start: Phasors, slack: int, is_held: Bools) -> Phasors:
        """From `start`; failing that from the DC angles, and then from the last solution."""
        if len(power) == 1:
            return start
        is_slack = np.zeros(len(power), dtype=bool)
        is_slack[slack] = True
        kinds = [
            np.flatnonzero(is_so).astype(np.int32) for is_so in (is_held & ~is_slack, ~is_held)
        ]
        for guess in self._guesses(power, start, is_slack, is_held):
            self._solver.reset()
            problem = self.admittance, guess, power, np.array([slack], dtype=np.int32)
            if self._solver.compute_pf(
                *problem, is_slack.astype(float), *kinds, _MOST_STEPS, _TOLERANCE
            ):
                self._last = np.array(self._solver.get_V())
                return self._last
        return np.full(len(power), np.nan, dtype=complex)

    def _guesses(
        self, power: Phasors, start: Phasors, is_slack: Bools, is_held: Bools
    ) -> Iterator[Phasors]:
        yield start
        links = abs(self.admittance - sparse.diags_array(self.admittance.diagonal()))
        laplacian = sparse.csc_array(sparse.diags_array(np.ravel(links.sum(axis=1))) - links)
        angle = np.zeros(len(power))
        angle[~is_slack] = spsolve(laplacian[~is_slack][:, ~is_slack], power.real[~is_slack])
        level = np.where(is_held, np.abs(start), 1.0) * np.exp(1j * angle)
        yield level * np.exp(1j * self._turned)
        if self._last is not None:
            yield np.where(is_held, np.abs(start / self._last), 1.0) * self._last
