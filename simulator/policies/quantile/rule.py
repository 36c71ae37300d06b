"""Plan for a copper plate, see what the network makes of that, and plan again zone by zone."""

from dataclasses import replace

import numpy as np

from cases.common.arrays import Bools, Floats
from cases.common.tolerances import AUDIT_MW
from cases.system import Generators, System
from optimizer.devices import formulation_of
from optimizer.devices.thermal.limits import units_in
from optimizer.devices.thermal.merit_order import MeritOrder, only
from optimizer.engines.choice import make_engine
from optimizer.engines.solution import Engine, Solution
from optimizer.errors import SolveError
from optimizer.model.problem import Problem
from optimizer.network.choice import network_of
from simulator.policies.quantile.area import Area
from simulator.policies.quantile.fleet_room import FleetRoom, fleet_room
from simulator.policies.quantile.stack import Blocks, stack_of
from simulator.policies.quantile.zones import Headroom


class NewsvendorRule:
    def __init__(self, system: System) -> None:
        self._system = system
        self._engines: dict[int, Engine] = {}  # by the window's length
        self._grid = grid = network_of(system)
        limits = np.concatenate([grid.flow_min, grid.flow_max, system.security.rating_mw])
        has_limits = np.isfinite(limits).any() or "rating_mw" in system.series_units
        self._is_copper_plate = grid.islands == 1 and not has_limits

    def __reduce__(self) -> tuple[type, tuple[System]]:
        """Solvers and factorizations cannot be sent to another process, so it makes its own."""
        return NewsvendorRule, (self._system,)

    def trajectory(self, problem: Problem) -> Problem:
        problem = problem.of_scenarios(problem.probability > 0)
        spread_mw = self._spread_mw(problem)
        if not spread_mw.any():
            return problem.expected()
        if self._system.redispatch:
            return self._with_redispatch(problem, spread_mw)
        first = self._on_a_copper_plate(problem)
        if self._is_copper_plate:
            return first
        try:
            solution = self._solve(first)
        except SolveError:  # the plan's own solve will say why
            return first
        return self._by_zone(problem, first, solution, spread_mw)

    def _with_redispatch(self, problem: Problem, spread_mw: Floats) -> Problem:
        """The plan for the mean shows the fleet's room, and the zones that it can serve."""
        mean = problem.expected()
        try:
            return self._by_zone(problem, mean, self._solve(mean), spread_mw)
        except SolveError:  # the plan's own solve will say why
            return mean

    def _spread_mw(self, problem: Problem) -> Floats:
        """(bus,): the standard deviation of its wind, plus that of its demand."""

        def deviation(mw: Floats) -> Floats:
            errors = mw - np.tensordot(problem.probability, mw, 1)
            return np.sqrt(problem.probability @ (errors**2).mean(axis=1))

        spread_mw = np.zeros(self._grid.buses)
        np.add.at(spread_mw, self._system.farms.bus, deviation(problem.wind_mw))
        if problem.has_uncertain_load:
            spread_mw += deviation(problem.series["load_mw"])
        return np.where(spread_mw > AUDIT_MW, spread_mw, 0.0)

    def _on_a_copper_plate(self, problem: Problem) -> Problem:
        system, mean, inside = self._system, problem.expected(), np.ones(self._grid.buses, bool)
        load_mw = mean.load_mw.sum(axis=1) + system.network.shunt_mw.sum()
        stack = stack_of(system, problem, inside, (np.zeros(0), np.zeros(0)))
        area = Area(
            system, problem, inside, stack, load_mw, MeritOrder(units_in(system, problem)).price
        )
        need_mw = area.need_mw
        wind_mw, demand_mw = mean.wind_mw[0].copy(), mean.load_mw.copy()
        area.share_out(area.planned_wind_mw(need_mw, area.dispatch_mw(need_mw)), wind_mw, demand_mw)
        return _certain(problem, wind_mw, demand_mw)

    def _solve(self, problem: Problem) -> Solution:
        """Always with `fast`, so that the trajectory does not depend on the study's engine."""
        if problem.intervals not in self._engines:
            self._engines[problem.intervals] = make_engine(
                "fast", self._system, self._grid, problem.intervals
            )
        return self._engines[problem.intervals].solve(problem)

    def _by_zone(
        self, problem: Problem, first: Problem, plan: Solution, spread_mw: Floats
    ) -> Problem:
        system, mean, units = self._system, problem.expected(), self._system.recourse
        decisions = plan.first_stage | {name: mw[0] for name, mw in plan.second_stage.items()}
        net_mw = formulation_of(system, first.intervals).injections(first, decisions)
        grid = self._grid.during(system, problem.series)
        headroom = Headroom(grid, net_mw, 4 * spread_mw.sum(), plan.active_set)
        zones = headroom.zones(spread_mw)
        if zones[0][1].all() and not system.redispatch:
            return first
        # What each bus takes from the zone's own units: its demand, its exports and its links.
        load_mw = mean.load_mw + system.network.shunt_mw + net_mw
        if system.links.names:
            np.add.at(load_mw.T, system.links.from_bus, decisions["link_sent"].T)
            np.add.at(load_mw.T, system.links.to_bus, -decisions["link_received"].T)
        spare_mw = units.up_mw - decisions.get("balancing", np.zeros((1, 1))).mean(axis=0)
        order, areas = np.argsort(units.price, kind="stable"), []
        room = fleet_room(system, problem, plan) if system.redispatch else None
        for centre, inside in zones:
            away = order[~inside[units.bus[order]]]
            sent_mw = headroom.deliverable(spare_mw[None, away], units.bus[away], centre)[0]
            stack = stack_of(system, problem, inside, (sent_mw, units.price[away]))
            price = _LocalPrice(units_in(system, problem), inside, plan, centre)
            area = Area(system, problem, inside, stack, load_mw[:, inside].sum(1), price)
            areas.append(_with_room(area, room, headroom, plan, centre) if room else area)
        totals = _with_neighbours(areas, headroom, [centre for centre, _ in zones])
        wind_mw, demand_mw = first.wind_mw[0].copy(), mean.load_mw.copy()
        spilled_mw = first.wind_mw[0] - decisions.get("wind_used", 0.0)
        for area, total_mw in zip(areas, totals, strict=True):
            # The price of wind that is shut in says nothing of what less wind would cost.
            is_shut_in = spilled_mw[:, area.farms].sum(axis=1) > AUDIT_MW
            before_mw = first.wind_mw[0][:, area.farms].sum(axis=1)
            before_mw -= (first.load_mw - mean.load_mw)[:, area.inside].sum(axis=1)
            area.share_out(np.where(is_shut_in, before_mw, total_mw), wind_mw, demand_mw)
        return _certain(problem, wind_mw, demand_mw)


def _with_room(
    area: Area, room: FleetRoom, headroom: Headroom, plan: Solution, centre: int
) -> Area:
    """Within the fleet's room, the output does not depend on the schedule, and nor does the price
    of energy. Units outside the zone count as far as the lines carry them, the cheapest first."""
    price = float(plan.lmp[:, centre].mean())

    def blocks(mw: Floats, above: Floats, way: int) -> Blocks:
        order = np.argsort(way * above, kind="stable")
        away = order[~area.inside[room.bus[order]] & (mw[order] > 0)]
        mw = mw.copy()
        mw[away] = way * headroom.deliverable(way * mw[None, away], room.bus[away], centre)[0]
        return mw, price + above

    gives, takes = blocks(room.up_mw, room.up_price, 1), blocks(room.down_mw, room.down_price, -1)
    return replace(
        area,
        energy_price=lambda mw: np.full(np.shape(mw), price),
        with_redispatch=area.stack.joined(gives, takes),
    )


def _with_neighbours(areas: list[Area], headroom: Headroom, centres: list[int]) -> list[Floats]:
    """Each zone's planned wind. It first plans alone, and then once more with what the others
    would have to spare or would lack in each scenario, as far as the lines carry it."""
    needs = [area.need_mw for area in areas]
    dispatch = [area.dispatch_mw(need) for area, need in zip(areas, needs, strict=True)]
    totals = []
    for at, area in enumerate(areas):
        need_mw = needs[at]
        if others := [other for other in range(len(areas)) if other != at]:
            offers = np.column_stack(
                [_left_over(areas[k], dispatch[k] - needs[k]).ravel() for k in others]
            )
            help_mw = headroom.deliverable(offers, np.array(centres)[others], centres[at])
            need_mw = need_mw - help_mw.sum(axis=1).reshape(need_mw.shape)
            dispatch[at] = area.dispatch_mw(need_mw)
        totals.append(area.planned_wind_mw(need_mw, dispatch[at]))
    return totals


def _left_over(area: Area, excess_mw: Floats) -> Floats:
    """What a zone would spill, or below zero lack after all that is cheaper than balancing."""
    cheap_mw = area.stack.output_mw(np.array(area.system.recourse_price))
    return excess_mw + np.clip(-excess_mw, area.stack.edge_mw[0], cheap_mw)


class _LocalPrice:
    """The plan's price at a bus, moving with dispatch as the zone's own merit order does."""

    def __init__(self, units: Generators, inside: Bools, plan: Solution, bus: int) -> None:
        own = inside[units.bus]
        self._order = MeritOrder(only(units, own))
        planned = self._order.price(plan.dispatch_mw[:, own].sum(axis=1))
        self._offset = float((plan.lmp[:, bus] - planned).mean())

    def __call__(self, dispatch_mw: Floats) -> Floats:
        return self._order.price(dispatch_mw) + self._offset


def _certain(problem: Problem, wind_mw: Floats, demand_mw: Floats) -> Problem:
    is_scheduled = (
        not problem.has_uncertain_load and np.abs(demand_mw - problem.load_mw).max() < AUDIT_MW
    )
    return problem.certain(wind_mw, None if is_scheduled else demand_mw)
