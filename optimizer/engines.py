"""Choose an engine by name."""

from cases.system import System
from optimizer.devices import carriers
from optimizer.fast.engine import FastEngine
from optimizer.one_way import OneWay
from optimizer.reference.engine import PyomoEngine
from optimizer.solution import Engine


def make_engine(name: str, system: System, intervals: int, solver: str | None = None) -> Engine:
    engine = (
        PyomoEngine(system, solver) if name == "pyomo" else FastEngine(system, intervals, solver)
    )
    return OneWay(system, engine) if carriers(system) else engine
