"""Windshift's Python interface. Names are imported on first use, so `--help` stays quick."""

from typing import TYPE_CHECKING, Any

from simulator.name_clashes import refuse_name_clashes

if TYPE_CHECKING:
    from cases.common.errors import InputError
    from cases.study.loading import Study
    from cases.window import Window
    from optimizer.errors import SolveError
    from optimizer.model.device import Device, Model
    from simulator.api.ac import check_ac
    from simulator.api.commands import audit, load_study, opf, score, solve
    from simulator.api.results import Results, SweepResults, load_results, load_sweep
    from simulator.api.runs import compare, simulate, sweep
    from simulator.forecasting.sources import Request, Scenarios, ScenarioSource
    from simulator.policies.hooks import Policy

__all__ = [
    "Device",
    "InputError",
    "Model",
    "Policy",
    "Request",
    "Results",
    "ScenarioSource",
    "Scenarios",
    "SolveError",
    "Study",
    "SweepResults",
    "Window",
    "audit",
    "check_ac",
    "compare",
    "load_results",
    "load_study",
    "load_sweep",
    "opf",
    "score",
    "simulate",
    "solve",
    "sweep",
]

_HOMES = {
    "Device": "optimizer.model.device",
    "InputError": "cases.common.errors",
    "Model": "optimizer.model.device",
    "Policy": "simulator.policies.hooks",
    "Request": "simulator.forecasting.sources",
    "Results": "simulator.api.results",
    "ScenarioSource": "simulator.forecasting.sources",
    "Scenarios": "simulator.forecasting.sources",
    "SolveError": "optimizer.errors",
    "Study": "cases.study.loading",
    "SweepResults": "simulator.api.results",
    "Window": "cases.window",
    "audit": "simulator.api.commands",
    "check_ac": "simulator.api.ac",
    "compare": "simulator.api.runs",
    "load_results": "simulator.api.results",
    "load_study": "simulator.api.commands",
    "load_sweep": "simulator.api.results",
    "opf": "simulator.api.commands",
    "score": "simulator.api.commands",
    "simulate": "simulator.api.runs",
    "solve": "simulator.api.commands",
    "sweep": "simulator.api.runs",
}

refuse_name_clashes()


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'simulator' has no attribute '{name}'")
    refuse_name_clashes()  # a notebook may have changed its folder since the import
    from simulator.clean_import import import_cleanly

    return getattr(import_cleanly(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
