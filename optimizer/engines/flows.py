"""Complete decisions that no solver made."""

import numpy as np

from optimizer.model.formulation import Formulation
from optimizer.model.problem import Arrays, Problem
from optimizer.network.lossless import Grid
from optimizer.network.lossy import LossyGrid


def with_flows(formulation: Formulation, grid: Grid, problem: Problem, decisions: Arrays) -> Arrays:
    """With the flow variables that the other decisions, of both stages, come to."""
    flows = [x for x in formulation.variables.values() if x.branch is not None]
    if not flows:
        return decisions
    branches = np.array([x.branch for x in flows])
    if isinstance(grid, LossyGrid):
        unknown = {x.name: np.zeros((problem.intervals, 1)) for x in flows}
        real_mw = grid.power_flow(formulation.injections(problem, unknown | decisions))
        return decisions | {
            x.name: real_mw[:, at, None] for x, at in zip(flows, branches, strict=True)
        }
    factors = grid.branch_factors(branches).T
    flow_mw = grid.flows(np.zeros((1, grid.buses)))[0, branches]
    flow_mw = flow_mw - (problem.load_mw + formulation.system.network.shunt_mw) @ factors
    for x in formulation.variables.values():
        if x.bus is not None:
            flow_mw = flow_mw + (x.sign * decisions[x.name]) @ factors[x.bus]
    return decisions | {x.name: flow_mw[..., at, None] for at, x in enumerate(flows)}
