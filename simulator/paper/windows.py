"""The paper's single windows, in strict mode."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cases.common.arrays import Floats
from cases.networks.library import load_case
from cases.study.equipment.assembly import build_system
from cases.study.toml_file import read_study_file
from cases.window import Conditions
from optimizer.devices import formulation_of
from optimizer.model.problem import Problem
from simulator.running.one_window import timed_solve

# The paper shows its demand only as a figure, and says that its largest step is 6%, from period
# 18 to 19. This one is ours.
PROFILE = np.array(
    [84, 82, 81, 82, 84, 87, 90, 92, 93, 92, 90, 88, 87, 87, 88, 90, 92, 94, 100, 98]
) / 100  # fmt: skip
FOUR_BUS_MW = 200.0  # installed, of which wind replaces a share
PENETRATIONS = (0.0, 0.1, 0.2, 0.3, 0.4, 0.5)
FOUR_BUS_FLEXIBILITY = (0.0, 0.1, 0.2, 0.3)
NEW_ENGLAND_FLEXIBILITY = (0.0, 0.1, 0.4, 1.0)


@dataclass(frozen=True)
class Solved:
    generation_cost: float  # $
    spill_mw: float  # mean over scenarios and intervals
    price: list[float]  # $/MWh by interval, weighted by load
    demand_mw: list[float]  # expected, by interval


def solve_strictly(
    study: str,
    keys: Mapping[str, object],
    power: Floats,
    profile: Floats,
    flexibility: float,
    *,
    conserves_energy: bool = True,
) -> Solved:
    file = read_study_file(study, {**keys, "strict": True})
    system = build_system(load_case(file.settings.network, file.folder), file.settings, study, [])
    system = replace(system, flexible=replace(system.flexible, conserves_energy=conserves_energy))
    farms, load_mw = len(system.farms.names), system.network.load_mw
    wind_mw = power[:, : len(profile), :farms] * system.farms.capacity_mw
    limits = np.full((len(profile), len(system.flexible.names)), flexibility)
    conditions = Conditions(np.outer(profile, load_mw), limits, limits, np.ones(wind_mw.shape[1:]))
    problem = Problem.of(vars(conditions), wind_mw)
    solution = timed_solve(system, problem, file.settings, study)[0]
    second = solution.second_stage
    formulation = formulation_of(system, problem.intervals)
    parts = formulation.cost_parts(problem, solution.decisions)
    fuel = parts[0, :, formulation.cost_part_names.index("fuel")]
    shift_mw = (second["shift_up"] - second["shift_down"]).sum(axis=2).mean(axis=0)
    return Solved(
        generation_cost=float(fuel.sum()),
        spill_mw=float((wind_mw - second["wind_used"]).sum(axis=2).mean()),
        price=(solution.lmp @ load_mw / load_mw.sum()).tolist(),
        demand_mw=(profile * load_mw.sum() + shift_mw).tolist(),
    )


def saving_percent(rigid: Solved, flexible: Solved) -> float:
    return 100 * (1 - flexible.generation_cost / rigid.generation_cost)


def four_bus(power: Floats) -> list[dict[str, Any]]:
    """Figures 3 and 4. Twenty periods of three minutes make the one hour that energy is kept in."""
    rows = []
    for scenarios in (20, 100):
        for flexibility in FOUR_BUS_FLEXIBILITY:
            for share in PENETRATIONS:
                keys = {
                    "interval_minutes": 3,
                    "wind.farms.capacity_mw": share * FOUR_BUS_MW,
                    "generators.units": [{"row": 1, "max_mw": (1 - share) * FOUR_BUS_MW}],
                }
                solved = solve_strictly("four-bus", keys, power[:scenarios], PROFILE, flexibility)
                point = {"scenarios": scenarios, "flexibility": flexibility, "penetration": share}
                rows.append({**point, "cost": solved.generation_cost, "spill_mw": solved.spill_mw})
    return rows


def new_england(power: Floats) -> list[dict[str, Any]]:
    """Figure 6."""
    solved = [
        solve_strictly("new-england", {}, power, PROFILE[:12], f) for f in NEW_ENGLAND_FLEXIBILITY
    ]
    return [
        {
            "flexibility": flexibility,
            "saving_percent": saving_percent(solved[0], each),
            "price": each.price,
            "demand_mw": each.demand_mw,
        }
        for flexibility, each in zip(NEW_ENGLAND_FLEXIBILITY, solved, strict=True)
    ]
