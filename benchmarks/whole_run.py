"""One mixed-integer solve over a whole run on its real wind, by the manual's rules.

It shares no model code with the product, and is the yardstick of the closed loop.
"""

import numpy as np
import pyomo.environ as pyo

from simulator.forecasting.forecaster import Forecaster

SEGMENTS = 40  # of a quadratic cost


def whole_run(study, stored_mwh=None, owed_mwh=None, *, hours_on=(), last_on=(), gap=1e-6):
    """A bound on the least cost, and the MWh shed. By default the run ends as it began.

    With commitment, `hours_on` is the units' state before it, and `last_on` their last status.
    """
    system, hours = study.system, study.settings.hours
    per_hour, step = system.intervals_per_hour, system.interval_hours
    network, units, batteries = system.network, system.generators, system.storage
    count, waiting = hours * per_hour, system.deadlines.load.tolist()
    wind_mw, given = Forecaster(study).real(0, count)[0], study.conditions(0, count)
    model = pyo.ConcreteModel()
    model.x, model.rows = pyo.VarList(), pyo.ConstraintList()
    costs, injected = [], [[[] for _ in network.bus_ids] for _ in range(count)]

    def new(least, most, price=0.0, domain=pyo.Reals):
        x = model.x.add()
        x.domain, x.bounds = domain, (float(least), float(most))
        costs.append(float(price * step) * x)
        return x

    def over_time(bus, least, most, price=0.0, sign=1):
        terms = zip(*np.broadcast_arrays(least, most, price, np.zeros(count))[:3], strict=True)
        values = [new(*each) for each in terms]
        for at_buses, x in zip(injected, values, strict=True):
            at_buses[bus].append(sign * x)
        return values

    def switched(u):
        """A unit's status, starts and stops, by interval. Its start cost has one tier."""
        rules, was_on = system.commitment, int(hours_on[u] > 0)
        up, down = rules.min_up_hours[u], rules.min_down_hours[u]
        on = [new(0, 1, domain=pyo.Binary) for _ in range(hours)]
        start = [new(0, 1, rules.start_cost[u, 0] / step) for _ in on]
        stop = [new(0, 1) for _ in on]
        for h in range(hours):
            model.rows.add(on[h] - (on[h - 1] if h else was_on) == start[h] - stop[h])
            model.rows.add(sum(start[max(h - up + 1, 0) : h + 1]) <= on[h])
            model.rows.add(sum(stop[max(h - down + 1, 0) : h + 1]) <= 1 - on[h])
            if h + abs(hours_on[u]) < (up if was_on else down):
                model.rows.add(on[h] == was_on)
        model.rows.add(on[-1] == last_on[u])
        return [
            (on[h], *((0, 0) if within else (start[h], stop[h])))
            for h in range(hours)
            for within in range(per_hour)
        ]

    reserves, committed = system.reserves, system.commitment.generator.tolist()
    held = [[] for _ in range(count)]  # of one upward reserve, if there is one
    outputs = {}
    for g, bus in enumerate(units.bus):
        least, most, cost = float(units.min_mw[g]), float(units.max_mw[g]), units.cost
        output, ramp = over_time(bus, 0, most, cost.linear[g]), min(float(units.ramp_mw[g]), most)
        outputs[f"dispatch_mw:{units.names[g]}"] = output
        status, first_mw, last_mw = [(1, 0, 0)] * count, 0, 0
        if g in committed:
            u = committed.index(g)
            status = switched(u)
            first_mw, last_mw = system.commitment.start_mw[u], system.commitment.stop_mw[u]
        edges = np.linspace(least, most, SEGMENTS + 1)
        for t, (p, (on, start, stop)) in enumerate(zip(output, status, strict=True)):
            costs.append(float(step * (cost.constant[g] + cost.quadratic[g] * least**2)) * on)
            room = 0
            if g in reserves.generator:
                room = new(0, ramp * reserves.response_minutes[0] / system.interval_minutes)
                held[t].append(room)
            model.rows.add(p >= least * on)
            model.rows.add(p + room <= most * on)
            model.rows.add(p <= most * on - float(most - min(first_mw, most)) * start)
            if t:
                model.rows.add(p - output[t - 1] <= ramp + float(first_mw - ramp) * start)
                model.rows.add(output[t - 1] - p <= ramp + float(last_mw - ramp) * stop)
            if cost.quadratic[g]:
                slopes = cost.quadratic[g] * (edges[1:] + edges[:-1])
                model.rows.add(p == least * on + sum(new(0, edges[1] - least, s) for s in slopes))
    for budget in study.settings.constraints:  # on units' output, over whole periods
        length = {"day": 24, "week": 168, "run": hours}[budget.over] * per_hour
        for first in range(0, count, length):
            terms = budget.terms.items()
            used = sum(
                weight * step * sum(outputs[n][first : first + length]) for n, weight in terms
            )
            under, over = (new(0, np.inf, budget.price / step) for _ in range(2))
            model.rows.add((budget.at_least, used + under - over, budget.at_most))
    for t, rooms in enumerate(held if reserves.names else []):
        short = new(0, np.inf, reserves.shortfall_price[0])
        model.rows.add(sum(rooms) + short >= float(given.reserve_mw[t, 0]))
    for f, bus in enumerate(system.farms.bus):
        over_time(bus, 0, wind_mw[:, f], -given.spill_price[:, f])
    costs.append(step * np.sum(wind_mw * given.spill_price))
    for offer in zip(
        system.balancing.bus, system.balancing.up_mw, system.balancing.price, strict=True
    ):
        over_time(offer[0], 0, *offer[1:])
    shed = []
    for bus, demand_mw in enumerate(given.demand_mw.T):
        shed += over_time(bus, 0, demand_mw, system.prices.shed)
        over_time(bus, 0, np.inf, system.prices.surplus, sign=-1)

    for b, bus in enumerate(batteries.bus):
        into = over_time(bus, 0, batteries.charge_mw[b], sign=-1)
        inflow_mw = np.zeros((count, 1)) + system.over_time(
            "inflow_mw", study.series(0, count), batteries.inflow_mw
        )
        out = over_time(bus, 0, batteries.power_mw[b], batteries.cycling_price[b])
        before = float(batteries.initial_mwh[b])
        gain, drain = batteries.charge_efficiency[b], 1 / batteries.discharge_efficiency[b]
        kept = float((1 - batteries.standing_loss[b]) ** step)
        for charge, discharge, mw in zip(into, out, inflow_mw[:, b], strict=True):
            stored = new(0, batteries.energy_mwh[b])
            change = gain * charge - drain * discharge + new(0, mw)
            model.rows.add(stored == kept * before + step * change)
            before = stored
        model.rows.add(
            before >= (batteries.initial_mwh if stored_mwh is None else stored_mwh)[b] - 1e-6
        )

    for load, bus in enumerate(system.flexible.bus):
        down_mw, up_mw = (
            share[:, load] * given.demand_mw[:, bus] for share in (given.down, given.up)
        )
        shift = over_time(bus, -down_mw, up_mw, sign=-1)
        nets = [step * sum(shift[h * per_hour : (h + 1) * per_hour]) for h in range(hours)]
        if load not in waiting:
            for net in nets:
                model.rows.add(net == 0)
            continue
        d, most = waiting.index(load), float(max(down_mw.max(), up_mw.max()))
        grown, deadline = 1 + system.deadlines.rebound[d], system.deadlines.hours[d]
        repaid, borrowed = [], []
        for hour, net in enumerate(nets):
            repays, back, put_off = new(0, 1, domain=pyo.Binary), new(0, most), new(0, most)
            model.rows.add(net == back - put_off)
            model.rows.add(back <= most * repays)
            model.rows.add(put_off <= most * (1 - repays))
            repaid.append(back)
            borrowed.append(grown * put_off)
            early = max(hour - system.deadlines.hours_ahead[d] + 2, 0)
            model.rows.add(sum(borrowed) >= sum(repaid[:early]))
            model.rows.add(sum(repaid) >= sum(borrowed[: max(hour - deadline + 2, 0)]))
        model.rows.add(
            sum(borrowed) - sum(repaid) <= (0 if owed_mwh is None else owed_mwh[d]) + 1e-6
        )

    lines = list(
        zip(
            network.from_bus, network.to_bus, network.susceptance_mw, network.rating_mw, strict=True
        )
    )
    for at_buses, demand_mw in zip(injected, given.demand_mw, strict=True):
        angle = [new(0, 0), *(new(-np.inf, np.inf) for _ in at_buses[1:])]
        for start, end, susceptance, rating in lines:
            flow = new(-rating, rating)
            model.rows.add(flow == float(susceptance) * (angle[start] - angle[end]))
            at_buses[start].append(-flow)
            at_buses[end].append(flow)
        for terms, mw in zip(at_buses, demand_mw, strict=True):
            model.rows.add(sum(terms) == float(mw))

    model.cost = pyo.Objective(expr=pyo.quicksum(costs))
    options = {"mip_rel_gap": gap, "time_limit": 60}
    bound = pyo.SolverFactory("highs").solve(model, options=options).problem.lower_bound
    return bound, step * sum(x.value for x in shed)
