"""Put a window's solution through the audit, in every scenario."""

from cases.common.tolerances import AUDIT_COST_SHARE
from optimizer.audit import Auditor
from optimizer.devices import formulation_of
from optimizer.devices.window_view import as_future, state_before
from optimizer.engines.risk.tail import tail_mean
from optimizer.engines.solution import Solution
from optimizer.errors import AuditError
from optimizer.model.problem import Problem, Recourse


def verify(auditor: Auditor, problem: Problem, solution: Solution) -> None:
    system = auditor.system
    outcome = formulation_of(system, problem.intervals).logged(problem, solution.decisions)
    for violation in auditor.violations(outcome, state_before(system, problem)):
        raise AuditError(
            f"its solution fails the audit: {violation} in interval {violation.interval + 1} "
            f"of scenario {violation.scenario + 1}"
        )
    if problem.step or problem.recourse is Recourse.PENALIZED or system.has_seasonal_state:
        return  # such an objective is not the true cost
    costs = auditor.cost(outcome).sum(axis=-1)
    future = as_future(problem.cost_to_go)
    costs += sum(component.terminal_cost(outcome, future) for component in auditor.components)
    cost = float(problem.probability @ costs)
    if risk := problem.risk:
        cost += risk.weight * (tail_mean(costs, problem.probability, risk.level) - cost)
    if not abs(cost - solution.objective) <= AUDIT_COST_SHARE * max(abs(cost), 1e3):
        raise AuditError(
            f"its solution fails the audit: the objective is {solution.objective:.8g} "
            f"and the decisions cost {cost:.8g}"
        )
