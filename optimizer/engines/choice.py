"""Choose an engine by name."""

from cases.system import System
from optimizer.engines.exclusive import OneDirection
from optimizer.engines.fast import FastEngine
from optimizer.engines.nearest_schedule import NearestSchedule
from optimizer.engines.pyomo_engine import PyomoEngine, check_solver, takes_quadratic_costs
from optimizer.engines.risk.quadratic import QuadraticRisk
from optimizer.engines.solution import Engine
from optimizer.network.lossless import Grid


def make_engine(
    name: str, system: System, grid: Grid, intervals: int, solver: str | None = None
) -> Engine:
    kind = PyomoEngine if name == "pyomo" else FastEngine
    engine: Engine = kind(system, grid, intervals, solver)
    keys = system.redispatch
    if keys and system.generators.cost.quadratic[keys.generator].any():
        engine = QuadraticRisk(engine)
    if any(pair.is_enforced for pair in engine.formulation.exclusives):
        engine = OneDirection(engine)
    if keys and not (keys.up_premium and keys.down_premium):
        engine = NearestSchedule(engine)
    return engine


def stand_in_notes(name: str, system: System, solver: str | None) -> list[str]:
    """What to record where the solver that was asked for is not the one that solves."""
    is_quadratic = system.generators.cost.quadratic.any() or system.links.cost.quadratic.any()
    if name != "pyomo" or not solver:
        return []
    check_solver(solver)
    if not is_quadratic or takes_quadratic_costs(solver):
        return []
    return [
        f"The costs are quadratic, which the solver {solver} cannot take: clarabel solves every "
        f"window that has them. To use {solver}, give the units piecewise-linear costs."
    ]
