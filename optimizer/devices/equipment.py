"""What the built-in devices have in common."""

from dataclasses import dataclass

from cases.common.arrays import Floats, Ints
from cases.system import System
from optimizer.model.device import Device, Model
from optimizer.model.handles import Term

_ALL = slice(None)


@dataclass
class Equipment(Device):
    """All of a system's units of one kind."""

    system: System

    @property
    def is_present(self) -> bool:
        return True

    def buses(self, positions: Ints) -> list[str]:
        keys = self.system.network.bus_keys
        return [keys[at] for at in positions.tolist()]

    def over_time(self, model: Model, name: str, constant: Floats) -> Term:
        """Those numbers, but for the units that follow the series of that name."""
        if name not in self.system.series_units:
            return constant
        return model.series(lambda window: self.system.over_time(name, window.series, constant))

    def log_series(self, model: Model, units: tuple[str, ...], *names: str) -> None:
        for name in names:
            if (own := self.system.series_units.get(name)) is not None:
                series = model.series(lambda window, name=name: window.series[name])
                model.log(name, series, units=[units[at] for at in own])

    def extra_cost(self, model: Model, generators: Ints | slice = _ALL) -> Term:
        """$/MWh, of those generators."""
        if "extra_cost" not in self.system.series_units:
            return 0.0
        return model.series(lambda window: self.system.extra_cost(window.series)[..., generators])
