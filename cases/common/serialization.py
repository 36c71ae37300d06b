"""Our dataclasses of arrays as plain JSON values, and back. Nothing here can run code.

A field is stored under its own name, unless its class lists another in a table `STORED_NAMES`.
So a field can be renamed without changing any file.
"""

import dataclasses
import types
import typing
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")


def stored_names(kind: Any) -> list[tuple[str, str]]:
    """Each stored field of a dataclass, with its name in files. `None` marks one that is not."""
    table = getattr(kind, "STORED_NAMES", {})
    pairs = [(f.name, table.get(f.name, f.name)) for f in dataclasses.fields(kind)]
    return [(name, stored) for name, stored in pairs if stored is not None]


def to_plain(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        return {stored: to_plain(getattr(value, name)) for name, stored in stored_names(value)}
    if isinstance(value, dict):
        return {key: to_plain(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [to_plain(item) for item in value]
    if isinstance(value, np.ndarray):
        if np.isfinite(value).all():
            return value.tolist()
        return np.where(np.isfinite(value), value.astype(object), value.astype(str)).tolist()
    return value


def from_plain(kind: type[T], plain: Any) -> T:
    """Raises KeyError, TypeError, ValueError or AttributeError if `plain` has another form."""
    return typing.cast(T, _convert(kind, plain))


def _convert(kind: Any, plain: Any) -> Any:
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if origin in (types.UnionType, typing.Union):
        return None if plain is None else _convert(arguments[0], plain)
    if origin is dict:
        # Format 2 stored a state's missing arrays as null.
        given = {
            key: item for key, item in plain.items() if item is not None or arguments[1] is Any
        }
        return {key: _convert(arguments[1], item) for key, item in given.items()}
    if origin is tuple:
        return tuple(_convert(arguments[0], item) for item in plain)
    if origin is not None:  # an array; its element type is its last argument, bare or wrapped
        element = (typing.get_args(arguments[-1]) or arguments)[-1]
        return np.array(plain, dtype=element)
    if isinstance(kind, type) and dataclasses.is_dataclass(kind):
        hints = typing.get_type_hints(kind)
        field_of = {stored: name for name, stored in stored_names(kind)}
        return kind(**{field_of[s]: _convert(hints[field_of[s]], v) for s, v in plain.items()})
    return plain if kind is Any else kind(plain)
