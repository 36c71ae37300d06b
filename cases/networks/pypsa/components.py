"""A network's components as they are used, with an account of what is not."""

from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from cases.common.arrays import Bools, Floats
from cases.common.errors import InputError, listing
from cases.networks.pypsa.clock import Clock
from cases.networks.pypsa.schema import SCHEMA
from cases.networks.schema import named

_SIZES = ("p_nom", "s_nom", "p_nom_opt", "s_nom_opt")


def release(number: str | None = None) -> tuple[int, ...]:
    """Its first two parts. By default, of the PyPSA that is installed."""
    parts = str(number or version("pypsa")).split(".")[:2]
    return tuple(int(part) if part.isdecimal() else 0 for part in parts)


class Components:
    """The active ones of one kind."""

    def __init__(
        self, network: Any, kind: str, clock: Clock, notes: list[str], source: str
    ) -> None:
        own = self._own = network.components[kind]
        self.kind = own.list_name
        self.clock = clock
        self.source = source
        self._notes = notes
        self._snapshots = network.snapshots
        self._static = own.static[own.static["active"]] if "active" in own.static else own.static
        self.names = [str(name) for name in self._static.index]
        if len(set(self.names) - {"", "nan"}) < len(self.names):
            raise InputError(
                f"{source}: some of its {self.kind} have no name, or the same. Name each apart."
            )
        self._is_solved = _is_solved(network)
        sizes = self._static.reindex(columns=list(_SIZES)).astype(float)
        self._size_mw: Floats = sizes.max(axis=1).to_numpy()

    def __len__(self) -> int:
        return len(self.names)

    @property
    def columns(self) -> list[str]:
        return list(self._static.columns)

    def texts(self, name: str) -> list[str]:
        if name not in self._static:
            return [""] * len(self)
        return list(self._static[name].fillna("").astype(str))

    def series(self, name: str) -> Floats:
        """(interval, component)"""
        static = self._static.reindex(columns=[name])[name].to_numpy(dtype=float)
        values = np.repeat(static[None], len(self._snapshots), axis=0)
        if (given := self._own.dynamic.get(name)) is not None:
            is_given = self._static.index.isin(given.columns)
            values[:, is_given] = given.reindex(self._snapshots)[self._static.index[is_given]]
        return values[self.clock.snapshot]

    def numbers(self, name: str, default: float = np.nan) -> Floats:
        """(component,). One that varies in time is taken at its mean, with a warning."""
        values = self.series(name)
        self.note(varies(values), f"have a {name} that varies in time, and are taken at its mean")
        return level(values, default)

    def capacity(self, name: str) -> Floats:
        is_extendable = self.numbers(f"{name}_extendable") > 0
        given = self.numbers(name)
        if not self._is_solved:
            self.note(
                is_extendable, f"are extendable, and keep their {name}: the network is not solved"
            )
            return given
        optimum = self.numbers(f"{name}_opt")
        least = self.numbers(f"{name}_min")
        is_new = is_extendable & (optimum == 0) & (least > 0)
        self.note(is_new, f"are extendable and were added after the solve, so keep their {name}")
        return np.where(is_new, np.maximum(given, least), np.where(is_extendable, optimum, given))

    def note(self, is_so: Any, words: str) -> None:
        if (is_so := np.asarray(is_so, dtype=bool)).any():
            some = named(self.kind, self.names, is_so, self._size_mw)
            self._notes.append(f"{self.source}: {some} {words}.")

    def note_left_out(self, *, is_of_newer_release: bool) -> None:
        """Every input that is set and not modelled. A user's own columns are no input."""
        known = SCHEMA.components[self.kind]
        defaults = self._own.defaults
        is_input = defaults["status"].astype(str).str.startswith("Input")
        for name in self.columns:
            if known.is_read(name) or (name[-1].isdecimal() and self.kind == "links"):
                continue
            if name in defaults.index and is_input[name]:
                self.note(
                    self._differs(name, defaults["default"][name]), known.left_out_words(name)
                )
            elif name not in defaults.index and (is_of_newer_release or known.knows(name)):
                self.note(self._differs(name, 0), known.left_out_words(name))
        for name, curves in getattr(self._own, "piecewise", {}).items():
            has_curve = self._static.index.isin(curves.columns.get_level_values(0))
            if has_curve.any():
                raise InputError(
                    f"{self.source}: {named(self.kind, self.names, has_curve, self._size_mw)} have "
                    f"a piecewise {name}, which is not read. Remove it, and give a generator's "
                    "cost as cost_points under [[generators.units]]."
                )
        for name, series in self._own.dynamic.items():
            strangers = series.columns.difference(self._own.static.index)
            if len(strangers) and is_input.get(name):
                self._notes.append(
                    f"{self.source}: the {name} series of {listing(map(repr, strangers), 5)} "
                    f"belong to none of its {self.kind}, and are left out. Correct the names."
                )

    def _differs(self, name: str, default: object) -> Bools:
        given = self._static[name]
        is_set = (given != default) & given.notna() & (given != "")
        if (series := self._own.dynamic.get(name)) is not None:
            differs = ((series != default) & series.notna()).any()
            is_set = is_set | given.index.isin(differs.index[differs])
        return np.asarray(is_set, dtype=bool)


def varies(values: Floats) -> Bools:
    """(component,)"""
    frame = pd.DataFrame(values)
    return np.asarray(frame.max() > frame.min(), dtype=bool)


def level(values: Floats, default: float = np.nan) -> Floats:
    """(component,): the mean, with no rounding where it is constant."""
    frame = pd.DataFrame(values)
    return np.where(varies(values), frame.mean(), frame.max().fillna(default))


def _is_solved(network: Any) -> bool:
    """Files of older releases do not say so, but hold optimal capacities."""
    tables = (
        network.generators,
        network.lines,
        network.links,
        network.storage_units,
        network.stores,
    )
    return bool(
        network.is_solved or any(t.filter(like="_nom_opt").gt(0).any(axis=None) for t in tables)
    )
