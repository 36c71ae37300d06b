"""One period with losses, audited."""

from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from cases.networks.dc_model import resistances
from cases.networks.tables import Case
from cases.system import System
from optimizer.audit import Auditor
from optimizer.engines.lossy import LossyEngine
from optimizer.engines.solution import Solution
from optimizer.engines.verify import verify
from optimizer.errors import SolveError
from optimizer.model.problem import Problem
from optimizer.network.choice import network_of
from optimizer.network.losses import Losses


def solve_with_losses(
    case: Case, system: System, problem: Problem, notes: list[str]
) -> tuple[Solution, dict[str, Any]]:
    """And what the result gains."""
    network = system.network
    losses = Losses(network, resistances(case, notes))
    engine = LossyEngine(system, network_of(system), losses)
    try:
        with threadpool_limits(1):
            solution = engine.solve(problem)
        drawn_mw = losses.by_bus(engine.flow_mw[None])
        # With the losses as load, the audit's own power flow must balance and keep the limits.
        verify(Auditor(system), problem.with_series(demand_mw=problem.load_mw + drawn_mw), solution)
    except SolveError as error:
        raise SolveError(f"{case.source} cannot be solved with losses: {error}.") from error
    parts = losses.price_parts(solution.lmp[0], engine.flow_mw, problem.load_mw[0])
    buses = list(map(str, network.bus_keys))
    return solution, {
        "loss_mw": float(np.sum(drawn_mw)),
        "flow_mw": dict(zip(network.branch_names, engine.flow_mw.tolist(), strict=True)),
        "lmp_parts": {
            name: dict(zip(buses, part.tolist(), strict=True)) for name, part in parts.items()
        },
    }
