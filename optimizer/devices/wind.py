"""Wind farms: equations (7) and (8d)."""

from cases.system import System
from cases.window import Window
from optimizer.devices.base import Arrays, Device, Quantity, Stage, Terms, urgency


class WindFarms(Device):
    cost_parts = (("wind_used", "spill"),)
    has_closed_form = True

    def declare(self, system: System, stage: Stage) -> None:
        """0 ≤ used ≤ available, at a cost rate of spill × (available − used)."""
        stage.add_variable("wind_used", len(system.farms.names), bus=system.farms.bus)

    def terms(self, system: System, window: Window) -> dict[str, Terms]:
        spill = window.conditions.spill_price + urgency(window)
        return {"wind_used": Terms(0.0, window.wind_mw, -spill, constant=spill * window.wind_mw)}

    def quantities(self, system: System) -> list[Quantity]:
        farms = system.farms
        return [
            Quantity("wind_available_mw", "wind", farms.names),
            Quantity("wind_used_mw", "wind", farms.names, bus=farms.bus),
            Quantity("spill_price", "wind", farms.names),
        ]

    def outcome(self, system: System, window: Window, decisions: Arrays) -> Arrays:
        return {
            "wind_available_mw": window.wind_mw,
            "wind_used_mw": decisions["wind_used"],
            "spill_price": window.conditions.spill_price,
        }
