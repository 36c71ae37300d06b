"""The series that a network's limits and prices follow, as a study's keys name them."""

from collections import defaultdict
from typing import Any

from cases.common.arrays import Floats
from cases.series.given import GIVEN_PREFIX


class SeriesKeys:
    def __init__(self) -> None:
        self.files: dict[str, dict[str, Floats]] = defaultdict(dict)

    def add(self, key: str, name: str, values: Floats) -> dict[str, Any]:
        file = GIVEN_PREFIX + key
        self.files[file][name] = values
        return {"file": file, "column": name}
