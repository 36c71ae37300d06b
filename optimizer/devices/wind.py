"""Wind farms: equations (7) and (8d)."""

from cases.system import System
from cases.window import Window
from optimizer.devices.base import Stage, Terms, urgency


def declare(system: System, stage: Stage) -> None:
    """0 ≤ used ≤ available, at a cost rate of spill × (available − used)."""
    stage.add_variable("wind_used", len(system.farms.names), bus=system.farms.bus)


def terms(system: System, window: Window) -> dict[str, Terms]:
    spill = window.conditions.spill_price + urgency(window)
    return {"wind_used": Terms(0.0, window.wind_mw, -spill, constant=spill * window.wind_mw)}
