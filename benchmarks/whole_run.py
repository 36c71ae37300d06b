"""One mixed-integer solve over a whole run on its real wind, by the manual's rules.

It shares no model code with the product, and is the yardstick of the day plan.
"""

import numpy as np
import pyomo.environ as pyo

from simulator.forecasting.forecaster import Forecaster

SEGMENTS = 40  # of a quadratic cost


def whole_run(study, stored_mwh=None, owed_mwh=None, gap=1e-6, seconds=20):
    """A bound on the least cost, and the MWh shed. By default the run ends as it began."""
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

    for g, bus in enumerate(units.bus):
        least, most, cost = units.min_mw[g], units.max_mw[g], units.cost
        output = over_time(bus, least, most, cost.linear[g])
        costs.append(hours * (cost.constant[g] + cost.quadratic[g] * least**2))
        edges = np.linspace(least, most, SEGMENTS + 1)
        for t, p in enumerate(output):
            if t and np.isfinite(ramp := float(units.ramp_mw[g])):
                model.rows.add((-ramp, p - output[t - 1], ramp))
            if cost.quadratic[g]:
                slopes = cost.quadratic[g] * (edges[1:] + edges[:-1])
                model.rows.add(p == least + sum(new(0, edges[1] - least, s) for s in slopes))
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
        into = over_time(bus, 0, batteries.power_mw[b], sign=-1)
        out = over_time(bus, 0, batteries.power_mw[b], batteries.cycling_price[b])
        before = float(batteries.initial_mwh[b])
        gain, drain = batteries.charge_efficiency[b], 1 / batteries.discharge_efficiency[b]
        for charge, discharge in zip(into, out, strict=True):
            stored = new(0, batteries.energy_mwh[b])
            model.rows.add(stored == before + step * (gain * charge - drain * discharge))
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
            model.rows.add((0, sum(borrowed) - sum(repaid), None))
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
    options = {"mip_rel_gap": gap, "time_limit": seconds}
    bound = pyo.SolverFactory("highs").solve(model, options=options).problem.lower_bound
    return bound, step * sum(x.value for x in shed)
