"""The little of MATLAB's arithmetic that case files use, evaluated without running anything.

Every value is a two-dimensional array, as in MATLAB.
"""

import re
from collections.abc import Callable, Mapping

import numpy as np

from cases.common.arrays import Floats, Ints

_TOKEN = re.compile(
    r"(\s*)((?:\d+(?:\.(?![*/^])\d*)?|\.\d+)(?:[eEdD][-+]?\d+)?"
    r"|[A-Za-z_]\w*(?:\.[A-Za-z_]\w*)*|\.[*/^]|[=~!<>]=|\S)"
)
_FUNCTIONS: dict[str, Callable[[Floats], Floats]] = {
    "sqrt": np.sqrt, "abs": np.abs, "exp": np.exp, "log": np.log,
    "sin": np.sin, "cos": np.cos, "tan": np.tan,
    "asin": np.arcsin, "acos": np.arccos, "atan": np.arctan,
}  # fmt: skip
_CONSTANTS = {
    "pi": np.pi, "Inf": np.inf, "inf": np.inf, "NaN": np.nan, "nan": np.nan,
    "true": 1.0, "false": 0.0,
}  # fmt: skip
_OPERATORS: dict[str, Callable[[Floats, Floats], Floats]] = {
    "+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power,
}  # fmt: skip
_MOST_DEPTH = 40
_MOST_CELLS = 20_000_000


class UnsupportedError(Exception):
    """The text is more than simple arithmetic. The message says what stood in the way."""


def scalar(value: float) -> Floats:
    return np.full((1, 1), value, dtype=float)


class Expression:
    """A recursive-descent reader of one expression over named arrays."""

    def __init__(self, text: str, names: Mapping[str, Floats]) -> None:
        self._tokens = [(bool(space), token) for space, token in _TOKEN.findall(text.rstrip())]
        self._names = names
        self._at = 0
        self._depth = 0
        self._in_brackets = False
        self._end: int | None = None

    def value(self) -> Floats:
        with np.errstate(all="ignore"):
            result = self._range()
        self._expect("")
        return result

    def selection(self, table: Floats, *, may_grow: bool) -> tuple[Ints, Ints]:
        """The rows and columns of `table` that the text `(rows, columns)` picks."""
        with np.errstate(all="ignore"):
            picked = self._subscripts(table, _MOST_CELLS * may_grow)
        self._expect("")
        return picked

    def _peek(self) -> str:
        return self._tokens[self._at][1] if self._at < len(self._tokens) else ""

    def _next(self) -> str:
        token = self._peek()
        self._at += 1
        return token

    def _expect(self, token: str) -> None:
        found = self._next()
        if found != token:
            raise UnsupportedError(f"'{found}' is not understood" if found else "it is cut short")

    def _range(self) -> Floats:
        first = self._sum()
        if self._peek() != ":":
            return first
        self._next()
        last = self._sum()
        if first.size != 1 or last.size != 1 or not abs(last.item() - first.item()) < _MOST_CELLS:
            raise UnsupportedError("a range needs two ordinary numbers")
        return np.arange(first.item(), last.item() + 1e-9)[None, :]

    def _sum(self) -> Floats:
        left = self._product()
        while self._peek() in ("+", "-") and not self._starts_element():
            left = _combine(self._next(), left, self._product())
        return left

    def _starts_element(self) -> bool:
        """In brackets, `a -b` is two elements and `a - b` is one."""
        spaces = [space for space, _ in self._tokens[self._at : self._at + 2]]
        return self._in_brackets and spaces == [True, False]

    def _product(self) -> Floats:
        left = self._signed(self._power)
        while self._peek() in ("*", "/", ".*", "./"):
            left = _combine(self._next(), left, self._signed(self._power))
        return left

    def _signed(self, operand: Callable[[], Floats]) -> Floats:
        sign = 1.0
        while self._peek() in ("+", "-"):
            sign *= -1.0 if self._next() == "-" else 1.0
        return sign * operand()

    def _power(self) -> Floats:
        left = self._atom()
        while self._peek() in ("^", ".^"):
            left = _combine(self._next(), left, self._signed(self._atom))
        return left

    def _atom(self) -> Floats:
        token = self._next()
        if token == "(":
            inner = self._nested(self._range, in_brackets=False)
            self._expect(")")
            return inner
        if token == "[":
            return self._nested(self._matrix, in_brackets=True)
        if re.match(r"\.?\d", token):
            return scalar(float(token.lower().replace("d", "e")))
        if token == "end" and self._end is not None:
            return scalar(self._end)
        if token in self._names:
            named = self._names[token]
            if self._peek() == "(" and not (self._in_brackets and self._tokens[self._at][0]):
                return named[np.ix_(*self._subscripts(named))]
            return named
        if token in _FUNCTIONS and self._peek() == "(":
            return _FUNCTIONS[token](self._atom())
        if token in _CONSTANTS:
            return scalar(_CONSTANTS[token])
        raise UnsupportedError(f"'{token[:40]}' is not known" if token else "it is cut short")

    def _nested(self, read: Callable[[], Floats], *, in_brackets: bool) -> Floats:
        self._depth += 1
        if self._depth > _MOST_DEPTH:
            raise UnsupportedError("it is nested too deeply")
        outer, self._in_brackets = self._in_brackets, in_brackets
        result = read()
        self._in_brackets = outer
        self._depth -= 1
        return result

    def _matrix(self) -> Floats:
        rows: list[list[Floats]] = [[]]
        cells = 0
        while self._peek() != "]":
            if self._peek() not in (",", ";"):
                rows[-1].append(self._range())
                cells += rows[-1][-1].size
                _check_size(cells)
            elif self._next() == ";":
                rows.append([])
        self._next()
        try:
            return np.vstack([np.hstack(row) for row in rows if row] or [np.zeros((0, 0))])
        except ValueError as error:
            raise UnsupportedError("its rows differ in length") from error

    def _subscripts(self, table: Floats, past_end: int = 0) -> tuple[Ints, Ints]:
        self._expect("(")
        rows = self._subscript(table.shape[0], past_end)
        self._expect(",")
        columns = self._subscript(table.shape[1], past_end)
        self._expect(")")
        _check_size(len(rows) * len(columns))
        return rows, columns

    def _subscript(self, size: int, past_end: int) -> Ints:
        if self._peek() == ":":
            self._next()
            return np.arange(size)
        outer, self._end = self._end, size
        picked = self._nested(self._range, in_brackets=False).ravel()
        self._end = outer
        if not np.all((picked >= 1) & (picked <= size + past_end) & (picked == np.floor(picked))):
            raise UnsupportedError("an index lies outside the table")
        return picked.astype(np.int64) - 1


def assigned(table: Floats, rows: Ints, columns: Ints, value: Floats) -> Floats:
    """The table after `table(rows, columns) = value`. Past its end it grows, with zeros."""
    if not table.size and not columns.size:
        columns = np.arange(value.shape[1])
    shape = len(rows), len(columns)
    if 1 in shape and 1 in value.shape and value.size == shape[0] * shape[1]:
        value = value.reshape(shape)
    if value.size != 1 and value.shape != shape:
        raise UnsupportedError("the two sides differ in size")
    needed = np.maximum([rows.max(initial=-1) + 1, columns.max(initial=-1) + 1], table.shape)
    _check_size(int(needed.prod()))
    grown = np.zeros(needed)
    grown[: table.shape[0], : table.shape[1]] = table
    grown[np.ix_(rows, columns)] = value
    return grown


def _check_size(cells: int) -> None:
    if cells > _MOST_CELLS:
        raise UnsupportedError("its result is too large")


def _combine(operator: str, left: Floats, right: Floats) -> Floats:
    is_matrix_operation = {
        "*": left.size != 1 and right.size != 1,
        "/": right.size != 1,
        "^": left.size != 1 or right.size != 1,
    }
    if is_matrix_operation.get(operator, False):
        raise UnsupportedError(f"'{operator}' is a matrix operation here")
    if left.size != 1 and right.size != 1 and left.shape != right.shape:
        raise UnsupportedError("the two sides differ in size")
    return _OPERATORS[operator[-1]](left, right)
