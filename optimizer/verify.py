"""Put a window's solution through the audit, in every scenario."""

from cases.window import Window
from optimizer.audit import COST_TOLERANCE, Auditor
from optimizer.errors import AuditError
from optimizer.outcome import describe
from optimizer.solution import Solution


def verify(auditor: Auditor, window: Window, solution: Solution) -> None:
    outcome = describe(window, solution.first_stage | solution.second_stage)
    before = {f"{name}_mw": values for name, values in window.carried.items()}
    for violation in auditor.violations(outcome, before):
        raise AuditError(
            f"its solution fails the audit: {violation} in interval {violation.interval + 1} "
            f"of scenario {violation.scenario + 1}"
        )
    cost = float(window.probability @ auditor.cost(outcome).sum(axis=-1))
    is_true_cost = window.now is None  # a real-time step's objective also breaks ties
    if is_true_cost and not abs(cost - solution.objective) <= COST_TOLERANCE * max(abs(cost), 1e3):
        raise AuditError(
            f"its solution fails the audit: the objective is {solution.objective:.8g} "
            f"and the decisions cost {cost:.8g}"
        )
