from dataclasses import dataclass
from typing import ClassVar

import pytest

from cases.common.serialization import from_plain, to_plain


@dataclass(frozen=True)
class Renamed:
    output_mw: float
    scratch: int = 0

    STORED_NAMES: ClassVar = {"output_mw": "dispatch", "scratch": None}


def test_files_hold_the_stored_names_and_not_the_fields():
    assert to_plain(Renamed(5.0, scratch=3)) == {"dispatch": 5.0}
    assert from_plain(Renamed, {"dispatch": 5.0}) == Renamed(5.0)
    with pytest.raises(KeyError):
        from_plain(Renamed, {"output_mw": 5.0})
