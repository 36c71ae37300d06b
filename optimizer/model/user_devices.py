"""Build a user's device: log its cost, and name it in any mistake."""

import hashlib
import re
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from pyomo.common.errors import PyomoException

from cases.common.arrays import Floats
from cases.common.errors import InputError
from cases.results import COST_RATE
from cases.system import UserDevice
from optimizer.model.columns import Outcome
from optimizer.model.declarations import Declarations, Row
from optimizer.model.device import Model
from optimizer.model.handles import DeviceError, Entry, Filling, Series, Variable
from optimizer.model.problem import Arrays, Problem

_WHOLE = re.compile(r"'(Variable|Level|Backlog|Series|_OneUnit)'")
_NOT_A_NUMBER = (
    "It treats a variable or a series as a known number, as if, min, max and a <= x <= b do. "
    "State each limit as a constraint of its own."
)


@dataclass(frozen=True)
class Declared:
    """By one device."""

    variables: list[Variable]
    rows: list[Row]
    data: dict[str, Any]  # the series that it is the first to use, by their names in a problem
    columns_used: list[str]
    has_final: bool

    @property
    def fingerprint(self) -> str:
        """Of its own numbers. What stands behind a column is ours, and may change by release."""
        own = set(self.variables)

        def terms(pairs: list[tuple[Entry, float]]) -> list[tuple[object, ...]]:
            return [
                (x.source.name, x.interval, x.unit, _digits(value))
                for x, value in pairs
                if x.source in own or (isinstance(x.source, Series) and x.source.is_data)
            ]

        variables = [
            (x.name, x.is_scheduled, *map(_digits, (x.lower, x.upper, x.price, x.bus, x.sign)))
            for x in self.variables
        ]
        rows = [
            (terms(row.terms), *((_digits(side.constant), terms(side.terms)) for side in row[1:3]))
            for row in self.rows
        ]
        initial = [
            _digits(getattr(x, n, None)) for x in self.variables for n in ("initial", "final")
        ]
        content = variables, rows, initial, list(self.data), self.columns_used
        return hashlib.sha256(repr(content).encode()).hexdigest()


def build_users(device: UserDevice, declared: Declarations) -> Declared:
    model = Model(declared, device.name)
    first_row = len(declared.rows)
    known_data = set(declared.data)
    with _mistakes_named(device.name):
        device.source.build(model)
        model.finish()
        own = [x for name, x in declared.variables.items() if name.startswith(f"{device.name}/")]

        def cost_rate(problem: Problem, decisions: Arrays) -> Floats:
            filling = Filling(problem)
            rates = sum(x.cost_rate(filling, decisions[x.name]) for x in own if x.cost_part)
            return (rates + np.zeros(problem.intervals))[..., None]

        model.log(COST_RATE, Outcome(cost_rate))
        for column in declared.columns.values():
            if column.quantity.device == device.name and callable(column.source):
                column.map  # noqa: B018 (compiled now, so that a mistake in it shows)
    data = {key: source for key, source in declared.data.items() if key not in known_data}
    return Declared(own, declared.rows[first_row:], data, model.columns_used, model.has_final)


def _digits(term: Any) -> object:
    if isinstance(term, Series):
        return term.name
    return None if term is None else [f"{value:.10g}" for value in np.ravel(term)]


@contextmanager
def _mistakes_named(device: str) -> Iterator[None]:
    try:
        yield
    except (DeviceError, InputError, PyomoException, TypeError) as error:
        reason: object = error
        if isinstance(error, PyomoException) or "Pyomo numeric value" in str(error):
            reason = _NOT_A_NUMBER
        elif isinstance(error, TypeError):
            if not _WHOLE.search(str(error)):  # any other mistake is best shown by its traceback
                error.add_note(f"In the device '{device}'.")
                raise
            reason = "It computes with a whole variable or column. Take one interval, as in x[t]."
        raise InputError(f"The device '{device}'{_place(error)}: {reason}") from error


def _place(error: Exception) -> str:
    """The last line of the user's own that led to it."""
    for frame, line in reversed(list(traceback.walk_tb(error.__traceback__))):
        package = frame.f_globals.get("__name__", "").partition(".")[0]
        if package not in ("cases", "optimizer", "pyomo", "numpy", "contextlib"):
            return f", line {line} of {Path(frame.f_code.co_filename).name}"
    return ""
