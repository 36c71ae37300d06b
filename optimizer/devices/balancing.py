"""Balancing units."""

import numpy as np

from cases.system import System
from cases.window import Window
from optimizer.devices.base import Stage, Terms, recourse_allowed, urgency


def declare(system: System, stage: Stage) -> None:
    """0 ≤ output ≤ up_mw, at the unit's price."""
    stage.add_variable("balancing", len(system.balancing.names), bus=system.balancing.bus)


def terms(system: System, window: Window) -> dict[str, Terms]:
    units = system.balancing
    up_mw = units.up_mw * recourse_allowed(system, window)
    price = np.maximum(units.price, system.prices.shed * (window.cover == "dear"))
    return {"balancing": Terms(0.0, up_mw, price + urgency(window))}
