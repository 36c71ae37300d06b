"""A solve that failed, with the problem that it failed on."""

from collections.abc import Iterator
from contextlib import contextmanager

from optimizer.errors import SolveError
from optimizer.model.problem import Problem
from optimizer.solvers.activity import doing


class WindowError(SolveError):
    """The loop adds the hour and the policy."""

    problem: Problem
    step: str
    hour: int = 0
    policy: str = ""


@contextmanager
def solving(problem: Problem, step: str) -> Iterator[None]:
    try:
        with doing(step):
            yield
    except SolveError as error:
        failure = WindowError(str(error))
        failure.problem = problem
        failure.step = step
        raise failure from error
