"""Find a bus by what a study calls it: its number or its name."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from cases.common.arrays import Ints
from cases.common.errors import InputError, listing, suggest


class BusFinder:
    def __init__(self, numbers: Sequence[int], names: Sequence[str], *, is_numbered: bool) -> None:
        """A name that several buses share finds none."""
        counts = Counter(names)
        self._numbers = list(numbers) if is_numbered else []
        self._position = {name: at for at, name in enumerate(names) if counts[name] == 1}
        self._position |= {str(number): at for at, number in enumerate(self._numbers)}

    def positions(self, buses: Sequence[int | str], where: str) -> Ints:
        found = [self.position(bus, f"{where}[{count}]") for count, bus in enumerate(buses, 1)]
        return np.array(found, dtype=np.int64)

    def position(self, bus: int | str, where: str) -> int:
        if (found := self._position.get(str(bus))) is not None:
            return found
        if self._numbers and isinstance(bus, int):
            nearest = sorted(sorted(self._numbers, key=lambda other: abs(other - bus))[:5])
            hint = f"The nearest bus numbers are {listing(nearest)}."
        else:
            hint = suggest(str(bus), self._position)
        raise InputError(
            f"{where}: bus {bus!r} is not in the network, or is out of service. {hint}"
        )
