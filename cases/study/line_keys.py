"""The study file's keys for lines and DC links."""

from typing import Self

from pydantic import model_validator

from cases.common.key_types import Number, Positive, Table, Text, Whole
from cases.series.keys import SeriesValue


class Connection(Table):
    row: Whole | None = None
    name: Text | None = None
    on: bool | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_one_of("row", "name", required=True)
        return self


class Line(Connection):
    rating_mw: Positive | SeriesValue | None = None


class Link(Connection):
    min_mw: Number | SeriesValue | None = None
    max_mw: Number | SeriesValue | None = None
