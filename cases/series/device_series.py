"""The series that a user's device brings. Each is known by its content, in every process."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

import pandas as pd

PREFIX = "device series "


def is_data(source: object) -> bool:
    return isinstance(source, pd.Series | pd.DataFrame | Mapping)


def key_of(source: Any, known: dict[str, Any]) -> str:
    """Its name among a problem's series. `known` gains it."""
    for key, other in known.items():
        if other is source:
            return key
    digest = hashlib.sha256(json.dumps(source, sort_keys=True, default=_content).encode())
    key = PREFIX + digest.hexdigest()[:16]
    known.setdefault(key, source)
    return key


def _content(value: object) -> str:
    if isinstance(value, pd.Series | pd.DataFrame):
        return hashlib.sha256(pd.util.hash_pandas_object(value).to_numpy().tobytes()).hexdigest()
    return str(value)
