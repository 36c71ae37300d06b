"""Windshift's Python interface. Names are imported on first use, so `--help` stays quick."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cases.errors import InputError
    from cases.study import Study, load_study
    from optimizer.errors import SolveError
    from simulator.results import Results, load_results
    from simulator.run import simulate

__all__ = ["InputError", "Results", "SolveError", "Study", "load_results", "load_study", "simulate"]

_HOMES = {
    "InputError": "cases.errors",
    "Results": "simulator.results",
    "SolveError": "optimizer.errors",
    "Study": "cases.study",
    "load_results": "simulator.results",
    "load_study": "cases.study",
    "simulate": "simulator.run",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'simulator' has no attribute '{name}'")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
