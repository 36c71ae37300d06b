"""One scenario with losses, by sequential quadratic programming on the angle form.

Each round takes the losses' tangent as an equation, so no power is burnt at a negative price, and
their curvature into the objective, so the rounds do not swing between two vertices.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from cases.common.arrays import Floats
from cases.system import System
from optimizer.engines.angle_form import AngleForm
from optimizer.engines.pyomo_engine import PyomoEngine
from optimizer.errors import SolveError
from optimizer.network.losses import Losses
from optimizer.network.lossless import Grid
from optimizer.solvers.chain import SolverChain
from optimizer.solvers.program import Answer, Program

_MOST_ROUNDS = 100
_SETTLED_MW = 1e-7  # by which the tangents may miss the losses
_LEAST_PRICE = 0.01  # $/MWh, so that free power has one way to flow too


class LossyEngine(PyomoEngine):
    def __init__(self, system: System, grid: Grid, losses: Losses) -> None:
        super().__init__(system, grid, 1)
        self._losses = losses
        self.flow_mw: Floats = np.zeros(len(losses.resistance))  # of the last solve

    def _answer(
        self, form: AngleForm, program: Program, variables: list[Any], rows: list[Any]
    ) -> Answer:
        losses = self._losses
        column = {id(variable): at for at, variable in enumerate(variables)}
        place = {id(row): at for at, row in enumerate(rows)}
        flows = np.array([column[id(x)] for x in form.seconds[0].block.flow.values()], dtype=int)
        # (network, bus): after an outage the losses are taken to stay as they are.
        balances = np.array([[place[id(row)] for row in each] for each in form.balances])
        halves = sparse.vstack([losses.halves] * len(balances), format="coo")
        shares = sparse.csr_array(
            (halves.data, (balances.ravel()[halves.row], halves.col)), (len(rows), len(flows))
        )
        to_flows = sparse.eye_array(len(variables), format="csr")[flows]
        flow_mw = np.zeros(len(flows))
        curvature = np.zeros(len(flows))
        for _ in range(_MOST_ROUNDS):
            slope = sparse.diags_array(2 * losses.resistance * flow_mw)
            offset_mw = shares @ (losses.resistance * flow_mw**2)
            tangent = replace(
                program,
                matrix=sparse.csr_array(program.matrix - shares @ slope @ to_flows),
                row_lower=program.row_lower - offset_mw,
                row_upper=program.row_upper - offset_mw,
                price=program.price - (2 * curvature * flow_mw) @ to_flows,
                quadratic=program.quadratic + curvature @ to_flows,
                constant=program.constant + float(curvature @ flow_mw**2),
            )
            answer = SolverChain("clarabel").solve(tangent)
            missed_mw = np.abs(losses.resistance) @ (answer.x[flows] - flow_mw) ** 2
            flow_mw = answer.x[flows]
            if missed_mw <= _SETTLED_MW:
                self.flow_mw = flow_mw
                return answer
            price = np.maximum(np.abs(answer.dual @ shares), _LEAST_PRICE)
            curvature = price * np.abs(losses.resistance)
        raise SolveError(f"its losses did not settle in {_MOST_ROUNDS} rounds")
