"""Cut the text of a MATLAB file into statements, and a table's text into rows of numbers."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from cases.common.arrays import Floats
from cases.common.errors import InputError, excerpt
from cases.networks.arithmetic import Expression, UnsupportedError

# Stands for a line break after "...": it counts as a line and separates like a space.
_CONTINUED = "\x0b"
_NOT_CODE = re.compile(
    r"""(?P<comment>[%#].*)|(?P<continued>\.\.\..*\n?)"""
    r"""|(?<![\w)\]}.'])'(?:[^'\n]|'')*+'|"[^"\n]*+\""""
)
_STRUCTURE = re.compile(r"[\[\](){};,\n]")
_BRACKET = re.compile(r"[\[\](){}]")


@dataclass(frozen=True)
class Statement:
    line: int
    text: str


def split_statements(text: str, source: str) -> Iterator[Statement]:
    code = _NOT_CODE.sub(_blank, _without_block_comments(text.replace(_CONTINUED, " "))) + "\n"
    start, at, line, depth = 0, 0, 1, 0
    while mark := (_BRACKET if depth else _STRUCTURE).search(code, at):
        at = mark.end()
        depth += (mark[0] in "[({") - (mark[0] in "])}")
        if depth < 0:
            line += _count_lines(code[start:at])
            raise InputError(f"{source}, line {line}: '{mark[0]}' closes nothing. Remove it.")
        if mark[0] in ";,\n":
            if piece := code[start : mark.start()].strip():
                yield Statement(line, piece)
            line += _count_lines(code[start:at])
            start = at
    if depth:
        raise InputError(
            f"{source}, line {line}: a bracket opens here and never closes. "
            "The file may be cut short; copy it again."
        )


def read_table(
    body: str, first_line: int, names: Mapping[str, Floats], source: str, table: str
) -> tuple[Floats, list[int]]:
    """The numbers between a table's brackets, and the line on which each row stands."""
    rows: list[list[float]] = []
    lines: list[int] = []
    line = first_line
    for text in body.split("\n"):
        for piece in text.split(";"):
            if piece.strip():
                rows.append(_read_row(piece, names, f"{source}, line {line}: mpc.{table}"))
                lines.append(line)
        line += 1 + text.count(_CONTINUED)
    widths = np.array([len(row) for row in rows], dtype=np.int64)
    if table.endswith("cost"):
        # A cost row states its own length, so a short one is plain; NaN marks what it lacks.
        widest = int(widths.max(initial=0))
        rows = [row + [np.nan] * (widest - len(row)) for row in rows]
    elif len(set(widths)) > 1:
        usual = np.bincount(widths).argmax()
        odd = int(np.argmax(widths != usual))
        raise InputError(
            f"{source}, line {lines[odd]}: this row of mpc.{table} has {widths[odd]} values and "
            f"the others have {usual}. Add or remove a value; decimals take a point."
        )
    return np.array(rows, dtype=float, ndmin=2), lines


def _read_row(text: str, names: Mapping[str, Floats], where: str) -> list[float]:
    try:
        return [float(cell) for cell in text.replace(",", " ").split()]
    except ValueError:
        pass
    try:
        return Expression(f"[{text}]", names).value().ravel().tolist()
    except UnsupportedError as error:
        raise InputError(
            f"{where} has the row {excerpt(text.strip())}, in which {error}. Write plain numbers."
        ) from error


def _blank(match: re.Match[str]) -> str:
    if match.lastgroup == "comment":
        return ""
    if match.lastgroup == "continued":
        return _CONTINUED
    return "'" + re.sub(r"\W", "", match[0]) + "'"


def _without_block_comments(text: str) -> str:
    if "%{" not in text:
        return text
    kept, depth = [], 0
    for line in text.split("\n"):
        depth += line.strip() == "%{"
        kept.append("" if depth else line)
        depth -= depth > 0 and line.strip() == "%}"
    return "\n".join(kept)


def _count_lines(code: str) -> int:
    return code.count("\n") + code.count(_CONTINUED)
