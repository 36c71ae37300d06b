"""Choose an engine by name."""

from cases.system import System
from optimizer.fast.engine import FastEngine
from optimizer.pyomo_engine import PyomoEngine
from optimizer.solution import Engine


def make_engine(name: str, system: System, intervals: int, solver: str | None = None) -> Engine:
    if name == "pyomo":
        return PyomoEngine(system, solver)
    return FastEngine(system, intervals, solver)
