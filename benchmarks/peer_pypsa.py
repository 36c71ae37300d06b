"""A window in PyPSA's stochastic mode, with our first-stage and hourly-energy constraints added.

For cases with polynomial costs and no phase shifter. Needs `pip install pypsa`.
"""

import logging
import time
import warnings

import numpy as np
import pandas as pd

from cases.window import Conditions


def solve_pypsa(system, window):
    """The objective, and the seconds for building and solving."""
    import pypsa

    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    started = time.perf_counter()
    network = pypsa.Network()
    network.set_snapshots(range(window.intervals))
    _add_grid(network, system, window)
    _add_units(network, system, window)
    names = [f"s{number}" for number in range(window.scenarios)]
    network.set_scenarios(dict(zip(names, window.probability, strict=True)))
    available = network.generators_t.p_max_pu.copy()
    for name, wind_mw in zip(names, window.wind_mw, strict=True):
        for farm, column in zip(system.farms.names, wind_mw.T, strict=True):
            available[name, farm] = column
    network.generators_t.p_max_pu = available

    model = network.optimize.create_model()
    output = model.variables["Generator-p"]
    firm = output.sel(name=list(system.generators.names))
    model.add_constraints(
        firm.sel(scenario=names[1:]) - firm.sel(scenario=names[0], drop=True) == 0
    )
    shift = output.sel(name=[f"shift {name}" for name in system.flexible.names])
    model.add_constraints(shift.sum("snapshot") == 0)
    network.optimize.solve_model(solver_name="highs", log_to_console=False, progress=False)
    spill = window.probability @ (window.series["spill_price"] * window.wind_mw).sum(axis=(1, 2))
    constant = window.intervals * system.generators.cost.constant.sum() + spill
    objective = (model.objective.value + constant) * system.interval_hours
    return objective, time.perf_counter() - started


def _add_grid(network, system, window):
    grid = system.network
    buses = grid.bus_ids.astype(str)
    network.add("Bus", buses)
    by_angle = np.abs(grid.susceptance_mw) * np.minimum(grid.angle_max_rad, -grid.angle_min_rad)
    network.add(
        "Line",
        list(grid.branch_names),
        bus0=buses[grid.from_bus],
        bus1=buses[grid.to_bus],
        x=1 / grid.susceptance_mw,
        s_nom=np.minimum(np.minimum(grid.rating_mw, by_angle), 1e6),
    )
    demand_mw = window.series["demand_mw"] + grid.shunt_mw
    network.add("Load", buses, bus=buses, p_set=pd.DataFrame(demand_mw, columns=buses))


def _add_units(network, system, window):
    buses, units = system.network.bus_ids.astype(str), system.generators

    def add(names, at, least, most, price, size=1.0, **more):
        least, most = (
            pd.DataFrame(np.broadcast_to(mw / size, (window.intervals, len(names))), columns=names)
            for mw in (least, most)
        )
        limits = {"p_nom": size, "p_min_pu": least, "p_max_pu": most}
        network.add("Generator", names, bus=buses[at], marginal_cost=price, **limits, **more)

    size = np.maximum(units.max_mw, 1.0)
    ramps = {"ramp_limit_up": units.ramp_mw / size, "ramp_limit_down": units.ramp_mw / size}
    costs = {"price": units.cost.linear, "marginal_cost_quadratic": units.cost.quadratic}
    add(list(units.names), units.bus, units.min_mw, units.max_mw, size=size, **costs, **ramps)
    conditions, farms, loads = Conditions.among(window.series), system.farms, system.flexible
    add(list(farms.names), farms.bus, 0.0, farms.capacity_mw, -conditions.spill_price[0])
    base = conditions.demand_mw[:, loads.bus]
    shifts = [f"shift {name}" for name in loads.names]
    add(shifts, loads.bus, -conditions.up * base, conditions.down * base, 0.0)
    balancing = system.balancing
    add(list(balancing.names), balancing.bus, 0.0, balancing.up_mw, balancing.price)
    everywhere = np.arange(len(buses))
    sheddable = np.maximum(conditions.demand_mw + system.network.shunt_mw, 0.0)
    add([f"shed {bus}" for bus in buses], everywhere, 0.0, sheddable, system.prices.shed)
    add([f"dump {bus}" for bus in buses], everywhere, -1e5, 0.0, -system.prices.surplus)
