"""Wind farms: the paper's equations (7) and (8d)."""

from optimizer.devices.equipment import Equipment
from optimizer.model.device import Model


class WindFarms(Equipment):
    def build(self, model: Model) -> None:
        """The cost rate is the spill price × (available − used)."""
        farms = self.system.farms
        available = model.series(lambda window: window.wind_mw)
        spill_price = model.series(lambda window: window.series["spill_price"])
        model.log("wind_available_mw", available, units=farms.names)
        used = model.variable(
            "wind_used",
            units=farms.names,
            upper=available,
            price=-spill_price,
            cost_part="spill",
            injects_at=self.buses(farms.bus),
            logged_as="wind_used_mw",
        )
        used.constant = spill_price * available
        model.log("spill_price", spill_price, units=farms.names)
