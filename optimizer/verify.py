"""Put a window's solution through the audit, in every scenario."""

from cases.common.tolerances import AUDIT_COST_SHARE
from cases.window import Window
from optimizer.audit import Auditor
from optimizer.components.outcome import describe
from optimizer.errors import AuditError
from optimizer.solution import Solution
from optimizer.valuation.cvar import tail_mean


def verify(auditor: Auditor, window: Window, solution: Solution) -> None:
    system = auditor.system
    outcome = describe(system, window, solution.first_stage | solution.second_stage)
    for violation in auditor.violations(outcome, window.carried):
        raise AuditError(
            f"its solution fails the audit: {violation} in interval {violation.interval + 1} "
            f"of scenario {violation.scenario + 1}"
        )
    if window.now is not None or window.cover == "dear":
        return  # such an objective is not the true cost
    costs = auditor.cost(outcome).sum(axis=-1)
    if window.future:
        costs += sum(
            component.terminal_cost(outcome, window.future) for component in auditor.components
        )
    cost = (1 - window.tail_weight) * float(window.probability @ costs)
    cost += window.tail_weight * tail_mean(costs, window.probability, window.tail_level)
    if not abs(cost - solution.objective) <= AUDIT_COST_SHARE * max(abs(cost), 1e3):
        raise AuditError(
            f"its solution fails the audit: the objective is {solution.objective:.8g} "
            f"and the decisions cost {cost:.8g}"
        )
