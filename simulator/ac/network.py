"""A case's AC data, laid out for the buses and branches of a run's DC network."""

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray
from pypower.makeYbus import makeYbus
from scipy import sparse
from scipy.sparse.linalg import spsolve

from cases.common.arrays import Floats, Ints
from cases.common.errors import InputError
from cases.networks import tables as col
from cases.system import Network, System
from simulator.folders.stored_case import StoredCase

Phasors = NDArray[np.complex128]
NOT_A_UNIT = -1
_SMALL_SHIFT_RAD = np.radians(15)


@dataclass(frozen=True)
class Controls:
    """Whatever can hold a voltage or give reactive power. Of several at a bus, the last sets it."""

    bus: Ints
    set_point: Floats
    least_mvar: Floats
    most_mvar: Floats
    fixed_mvar: Floats  # at a bus that is not voltage-controlled
    size_mw: Floats  # its weight in a shared slack
    generator: Ints  # its place among the run's generators, or NOT_A_UNIT
    holds_any_bus: Floats  # 1 for a DC line's end, which MATPOWER makes voltage-controlled

    def __add__(self, other: "Controls") -> "Controls":
        names = (field.name for field in fields(self))
        return Controls(*(np.concatenate([getattr(self, n), getattr(other, n)]) for n in names))


class AcNetwork:
    def __init__(self, case: StoredCase, system: System) -> None:
        self.case, self.system, network = case, system, system.network
        self.base_mva, self._place = case.base_mva, {n: at for at, n in enumerate(network.bus_ids)}
        bus = case.tables["bus"][case.tables["bus"][:, col.BUS_TYPE] != col.ISOLATED]
        branch = self._in_service(case.tables.get("branch", np.zeros((0, 13))), col.BRANCH_STATUS)
        _require_ac_data(case.source, bus, branch)
        self.kind, self.reactive_load_mvar = bus[:, col.BUS_TYPE], bus[:, col.QD]
        self.least_voltage = bus[:, col.VMIN]
        self.most_voltage = np.where(bus[:, col.VMAX] > 0, bus[:, col.VMAX], np.inf)
        magnitude = np.where(bus[:, col.VM] > 0, bus[:, col.VM], 1.0)
        self.turned_rad = _angles_at_no_load(network)
        self.start: Phasors = magnitude * np.exp(1j * _start_angles(network, bus, self.turned_rad))
        bus[:, col.BUS_ID] = np.arange(len(bus))
        branch[:, col.FROM_BUS], branch[:, col.TO_BUS] = network.from_bus, network.to_bus
        branch[:, col.BRANCH_STATUS] = 1
        matrices = map(sparse.csr_array, makeYbus(case.base_mva, bus, branch))
        self.admittance, self._from_admittance, self._to_admittance = matrices

    def branch_powers(self, voltage: Phasors) -> tuple[Phasors, Phasors]:
        """MVA into each branch at its two ends, (case, branch), under voltages (case, bus)."""
        network = self.system.network
        into = voltage[:, network.from_bus] * (self._from_admittance @ voltage.T).T.conj()
        back = voltage[:, network.to_bus] * (self._to_admittance @ voltage.T).T.conj()
        return into * self.base_mva, back * self.base_mva

    def run_controls(self) -> Controls:
        """The run's units, the farms that replace a unit, and the DC lines' ends."""
        system, gen = self.system, self.case.tables["gen"]
        place = {name: at for at, name in enumerate(system.generators.names)}
        generator = np.array([place.get(name, NOT_A_UNIT) for name in self.case.unit_names])
        is_at_farm = np.isin(gen[:, col.GEN_BUS], system.network.bus_ids[system.farms.bus])
        is_replaced = (generator == NOT_A_UNIT) & (gen[:, col.GEN_STATUS] > 0) & is_at_farm
        follows_series = np.isin(generator, system.generators.varying)
        is_passive = follows_series & (gen[:, col.QMAX] <= gen[:, col.QMIN])
        rows = ((generator != NOT_A_UNIT) & ~is_passive) | is_replaced
        size_mw = np.append(system.generators.max_mw, 0.0)[generator] * ~follows_series
        return self._units(gen[rows], generator[rows], size_mw[rows]) + self._link_ends()

    def own_point(self) -> tuple[Controls, Floats]:
        """The case's own units, and the net injection (bus,) at its own dispatch and load."""
        network, gen, links = self.system.network, self.case.tables["gen"], self._links()
        gen = gen[(gen[:, col.GEN_STATUS] > 0) & np.isin(gen[:, col.GEN_BUS], network.bus_ids)]
        units = self._units(gen, np.full(len(gen), NOT_A_UNIT), gen[:, col.PMAX])
        sent = links[:, col.LINK_SENT]
        received = sent * (1 - links[:, col.LINK_LOSS_RATE]) - links[:, col.LINK_LOSS]
        net_mw = -network.load_mw
        np.add.at(net_mw, units.bus, gen[:, col.PG])
        np.add.at(net_mw, self.system.links.from_bus, -sent)
        np.add.at(net_mw, self.system.links.to_bus, received)
        return units + self._link_ends(), net_mw

    def _units(self, gen: Floats, generator: Ints, size_mw: Floats) -> Controls:
        if (is_bad := ~(gen[:, col.VG] > 0) | np.isnan(gen[:, : col.VG]).any(axis=1)).any():
            raise InputError(
                f"{self.case.source}: the unit at bus {gen[is_bad][0, col.GEN_BUS]:g} lacks data. "
                "Give its Pg, Qg, Qmax, Qmin and Vg, in columns 2 to 6 of mpc.gen."
            )
        set_point, least, most, fixed = gen[:, [col.VG, col.QMIN, col.QMAX, col.QG]].T
        bus, size_mw = self._places(gen[:, col.GEN_BUS]), size_mw.clip(0, 1e6)
        return Controls(bus, set_point, least, most, fixed, size_mw, generator, np.zeros(len(gen)))

    def _links(self) -> Floats:
        return self._in_service(self.case.tables.get("dcline", np.zeros((0, 17))), col.LINK_STATUS)

    def _in_service(self, table: Floats, status: int) -> Floats:
        is_joined = np.isin(table[:, [col.FROM_BUS, col.TO_BUS]], self.system.network.bus_ids)
        return table[(table[:, status] > 0) & is_joined.all(axis=1)]

    def _link_ends(self) -> Controls:
        """An end with no reactive range holds nothing."""
        sending = col.FROM_BUS, col.LINK_FROM_VOLTAGE, col.LINK_FROM_QMIN, col.LINK_FROM_QMAX
        receiving = col.TO_BUS, col.LINK_TO_VOLTAGE, col.LINK_TO_QMIN, col.LINK_TO_QMAX
        ends = np.concatenate([self._links()[:, sending], self._links()[:, receiving]])
        number, set_point, least, most = ends[(ends[:, 3] > ends[:, 2]) & (ends[:, 1] > 0)].T
        zero, none = np.zeros(len(number)), np.full(len(number), NOT_A_UNIT)
        return Controls(self._places(number), set_point, least, most, zero, zero, none, zero + 1)

    def _places(self, numbers: Floats) -> Ints:
        return np.array([self._place[number] for number in numbers], dtype=np.int64)


def _start_angles(network: Network, bus: Floats, turned_rad: Floats) -> Floats:
    """The case's own, unless they ignore a large phase shift, as of a star-delta transformer.

    From there Newton's method may find a collapsed solution. The DC angles at no load follow it.
    """
    own = np.radians(bus[:, col.VA])
    across = own[network.from_bus] - own[network.to_bus] - network.shift_rad
    missed = np.abs(np.angle(np.exp(1j * across)))[network.shift_rad != 0]
    return own if np.all(missed < _SMALL_SHIFT_RAD) else turned_rad


def _angles_at_no_load(network: Network) -> Floats:
    count, buses = len(network.from_bus), len(network.bus_ids)
    if not network.shift_rad.any():
        return np.zeros(buses)
    ends = np.tile(np.arange(count), 2), np.append(network.from_bus, network.to_bus)
    incidence = sparse.csc_array((np.repeat([1.0, -1.0], count), ends), shape=(count, buses))
    is_free = np.ones(buses, dtype=bool)
    is_free[np.unique(network.island, return_index=True)[1]] = False
    weighted = incidence[:, is_free].T * network.susceptance_mw
    angles = np.zeros(buses)
    angles[is_free] = spsolve(
        sparse.csc_array(weighted @ incidence[:, is_free]), weighted @ network.shift_rad
    )
    return angles


def _require_ac_data(source: str, bus: Floats, branch: Floats) -> None:
    given = np.concatenate([bus[:, col.QD], branch[:, col.RESISTANCE], branch[:, col.CHARGING]])
    if not len(branch) or not given.any():
        raise InputError(
            f"{source} has no AC data: no branch has resistance or charging, and no bus has "
            "reactive load. Give r and b in mpc.branch, and Qd in mpc.bus."
        )
    if not np.isfinite(given).all() or np.isnan(bus[:, [col.BS, col.VA, col.VMIN]]).any():
        raise InputError(
            f"{source}: its AC data has a value that is no number. Check Qd, Bs, Va and Vmin in "
            "mpc.bus, and r and b in mpc.branch."
        )
