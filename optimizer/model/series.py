"""The one container of all that varies with time."""

from collections.abc import Callable, Iterator, Mapping

import numpy as np

from cases.common.arrays import Bools, Floats, Ints

# These matter at an instant. A coarse step takes the others, such as an inflow, as their means.
INSTANTANEOUS = (
    "demand_mw", "load_mw", "wind_mw", "least_mw", "most_mw", "reserve_mw", "spill_price",
    "rating_mw", "link_min_mw", "link_max_mw", "at_least", "at_most",
)  # fmt: skip


class SeriesSet(Mapping[str, Floats]):
    """Named series. Each is (interval, unit), with a scenario axis in front if it is uncertain.

    Besides the fields of `Conditions` it holds `wind_mw`; `load_mw`, if the demand that comes is
    not the scheduled `demand_mw`; and the series of devices.
    """

    def __init__(self, series: Mapping[str, Floats | None]) -> None:
        self._series = {name: values for name, values in series.items() if values is not None}

    def __getitem__(self, name: str) -> Floats:
        return self._series[name]

    def __contains__(self, name: object) -> bool:
        return name in self._series

    def __iter__(self) -> Iterator[str]:
        return iter(self._series)

    def __len__(self) -> int:
        return len(self._series)

    @property
    def uncertain(self) -> dict[str, Floats]:
        return {name: values for name, values in self._series.items() if values.ndim == 3}

    def updated(self, **series: Floats | None) -> "SeriesSet":
        """`None` takes one away."""
        return SeriesSet(self._series | series)

    def changed(self, change: Callable[[Floats], Floats]) -> "SeriesSet":
        return SeriesSet({name: change(values) for name, values in self._series.items()})

    def during(self, intervals: slice | Ints) -> "SeriesSet":
        return self.changed(lambda values: values[..., intervals, :])

    def of_scenarios(self, scenarios: slice | Ints | Bools) -> "SeriesSet":
        return self.updated(**{name: values[scenarios] for name, values in self.uncertain.items()})

    def mean(self, probability: Floats) -> "SeriesSet":
        """With one scenario."""
        means = {
            name: np.tensordot(probability, values, axes=1)[None]
            for name, values in self.uncertain.items()
        }
        return self.updated(**means)
