"""Series that a network brings with it, as arrays. A study names them as it would a file."""

import hashlib
from dataclasses import dataclass

from cases.common.arrays import Floats, Ints
from cases.common.errors import InputError, excerpt, suggest
from cases.series.resample import Track

GIVEN_PREFIX = "network:"


@dataclass(frozen=True)
class GivenSeries:
    source: str  # as messages name it
    starts: Ints
    ends: Ints
    columns: dict[str, Floats]

    def track(self, column: str, key: str) -> Track:
        if column not in self.columns:
            hint = suggest(column, self.columns)
            raise InputError(f"{key}: {self.source} has no series {excerpt(column)}. {hint}")
        label, step = f"{self.source}, column {excerpt(column, 200)}", self.ends - self.starts
        return Track(
            label, self.starts, self.ends, self.columns[column], int(step.max()), column, "MW"
        )

    @property
    def hash(self) -> str:
        digest = hashlib.sha256(repr(list(self.columns)).encode())
        for values in (self.starts, self.ends, *self.columns.values()):
            digest.update(values.astype("<f8").tobytes())
        return digest.hexdigest()
