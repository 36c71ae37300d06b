"""A network's components as they are used, with an account of what is not."""

from typing import Any

import numpy as np
import pandas as pd

from cases.common.arrays import Floats
from cases.common.errors import listing

# These bear on an expansion, a picture or an AC power flow, and not on the dispatch.
_NO_DISPATCH = (
    "carrier", "type", "control", "build_year", "lifetime", "length", "terrain_factor",
    "num_parallel", "weight", "model", "unit", "location", "sub_network", "generator", "q_set",
    "b", "g", "tap_side", "tap_position", "v_ang_min", "v_ang_max", "discount_rate", "nominal_unit",
)  # fmt: skip
_OF_EXPANSION = r"\w_nom_\w+|(capital|overnight|fom)_cost\w*|v_mag_pu_\w+"


class Components:
    """The active ones of one kind. Each attribute that is asked for counts as used."""

    def __init__(self, network: Any, kind: str, notes: list[str], source: str) -> None:
        own = network.components[kind]
        self.kind, self._notes, self._source = own.list_name, notes, source
        self._defaults, self._dynamic, self._snapshots = (
            own.defaults,
            own.dynamic,
            network.snapshots,
        )
        self._static = own.static[own.static["active"]] if "active" in own.static else own.static
        self.names = [str(name) for name in self._static.index]
        self._is_solved, self._used = _is_solved(network), {"active", *_NO_DISPATCH}

    def __len__(self) -> int:
        return len(self.names)

    def texts(self, name: str) -> list[str]:
        self._used.add(name)
        return (
            self._static[name].fillna("").astype(str).tolist()
            if name in self._static
            else [""] * len(self)
        )

    def series(self, name: str) -> Floats:
        """(snapshot, component)"""
        self._used.add(name)
        static = self._static.reindex(columns=[name])[name].to_numpy(dtype=float)
        values = np.repeat(static[None], len(self._snapshots), axis=0)
        if (given := self._dynamic.get(name)) is not None:
            is_given = self._static.index.isin(given.columns)
            values[:, is_given] = given.reindex(self._snapshots)[self._static.index[is_given]]
        return values

    def numbers(self, name: str, default: float = np.nan) -> Floats:
        """(component,). One that varies in time is taken at its mean, with a warning."""
        values = pd.DataFrame(self.series(name))
        varies = (values.max() > values.min()).to_numpy()
        self.note(varies, f"have a {name} that varies in time, and are taken at its mean")
        return np.where(varies, values.mean(), values.max().fillna(default))

    def capacity(self, name: str) -> Floats:
        is_extendable = self.numbers(f"{name}_extendable") > 0
        if self._is_solved:
            return np.where(is_extendable, self.numbers(f"{name}_opt"), self.numbers(name))
        self.note(
            is_extendable, f"are extendable, and keep their {name}: the network is not solved"
        )
        return self.numbers(name)

    def note(self, is_so: Any, words: str) -> None:
        if names := [name for name, own in zip(self.names, is_so, strict=True) if own]:
            self._notes.append(f"{self._source}: the {self.kind} {listing(names, 5)} {words}.")

    def note_unused(self) -> None:
        """Every input that is set, and that nothing has asked for."""
        inputs = self._defaults[self._defaults["status"].astype(str).str.startswith("Input")]
        for name, default in inputs["default"].items():
            is_expansion = pd.Series([name]).str.fullmatch(_OF_EXPANSION).item()
            if name in self._used or is_expansion or name not in self._static:
                continue
            given = self._static[name]
            is_set = (given != default) & given.notna() & (given != "")
            if (series := self._dynamic.get(name)) is not None:
                differs = ((series != default) & series.notna()).any()
                is_set = is_set | given.index.isin(differs.index[differs])
            self.note(is_set, f"have a {name}, which has no equivalent and is left out")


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
