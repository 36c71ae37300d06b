"""Read a MATPOWER .m file without executing it, or write one.

Tables and simple arithmetic on them are applied. Any other statement that could change the
data is refused.
"""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cases.common.arrays import Floats
from cases.common.errors import InputError, excerpt
from cases.networks.arithmetic import Expression, UnsupportedError, assigned, scalar
from cases.networks.statements import Statement, read_table, split_statements
from cases.networks.tables import INTERFACE_FIELDS, TABLE_NAMES, Case, make_case

# What MATPOWER's index functions return: the usual names, and their values, in order.
_INDEX_FUNCTIONS = {
    "idx_bus": (
        "PQ PV REF NONE BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN "
        "LAM_P LAM_Q MU_VMAX MU_VMIN",
        [*range(1, 5), *range(1, 18)],
    ),
    "idx_gen": (
        "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN MU_PMAX MU_PMIN MU_QMAX MU_QMIN "
        "PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF",
        [*range(1, 11), *range(22, 26), *range(11, 22)],
    ),
    "idx_brch": (
        "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS PF QF PT QT "
        "MU_SF MU_ST ANGMIN ANGMAX MU_ANGMIN MU_ANGMAX",
        [*range(1, 12), *range(14, 20), 12, 13, 20, 21],
    ),
    "idx_cost": ("PW_LINEAR POLYNOMIAL MODEL STARTUP SHUTDOWN NCOST COST", [1, 2, *range(1, 6)]),
}
DATA_FIELDS = ("baseMVA", *TABLE_NAMES, *INTERFACE_FIELDS)
EXTENSION_FIELDS = ("A", "N", "H", "Cw", "userfcn")  # each changes MATPOWER's optimum
_ASSIGNMENT = re.compile(
    r"([A-Za-z_]\w*+)(?:\.(if\.(?:map|lims)\b|\w++))?+([^=]*+)=(?!=)(.*)", re.DOTALL
)
_HARMLESS = re.compile(
    r"(end|endif|endfunction|clc|(disp|fprintf|warning)\s*\(.*\)"
    r"|\w+\s*=\s*toggle_(dcline|iflims)\(\s*\w+\s*,\s*'on'\s*\))",
    re.DOTALL,
)
_RUNS_CODE = re.compile(r"\b(eval|evalc|evalin|feval|assignin|run|load|source)\b")
_QUOTED = re.compile(r"'((?:[^'\n]|'')*+)'")
_BUS_NAMES = re.compile(r"^[ \t]*+\w++\.bus_name\s*=\s*\{([^}]*+)\}", re.MULTILINE)
_OPENS_BLOCK = ("if", "for", "while", "switch", "try")


def read_m_text(text: str, source: str) -> Case:
    case = _Reader(source).read(split_statements(text, source))
    cell = _BUS_NAMES.search(text)
    names = tuple(
        name.replace("''", "'").strip() for name in _QUOTED.findall(cell[1] if cell else "")
    )
    return replace(case, names={"bus": names}) if len(names) == len(case.tables["bus"]) else case


class _Reader:
    def __init__(self, source: str) -> None:
        self._source = source
        self._struct: str | None = "mpc"  # None in a version 1 file, which returns bare tables
        self._names: dict[str, Floats] = {}
        self._lines: dict[str, list[int]] = {}
        self._version = ""
        self._other_tables: dict[str, None] = {}
        self._define_constants()

    def read(self, statements: Iterator[Statement]) -> Case:
        for count, statement in enumerate(statements):
            keyword = _keyword(statement)
            if keyword == "return" or (keyword == "function" and count):
                break
            try:
                self._apply(statement, statements)
            except UnsupportedError as error:
                raise InputError(
                    f"{self._source}, line {statement.line}: cannot apply "
                    f"{excerpt(statement.text)}: {error}. Case files are never executed, and "
                    "only simple arithmetic on columns is applied. Write the result into the "
                    "tables, for example with MATPOWER's savecase."
                ) from error
        prefix = f"{self._struct}." if self._struct else ""
        fields = {f: self._names[prefix + f] for f in DATA_FIELDS if prefix + f in self._names}
        return make_case(
            self._source,
            fields,
            self._lines,
            version=self._version,
            other_tables=self._other_tables,
        )

    def _apply(self, statement: Statement, following: Iterator[Statement]) -> None:
        text, keyword = statement.text, _keyword(statement)
        if _RUNS_CODE.search(text) and not _ASSIGNMENT.match(text):
            raise UnsupportedError("it runs other code")
        if keyword == "function":
            returned = re.findall(r"\w+", text[len(keyword) :].partition("=")[0])
            self._struct = returned[0] if len(returned) == 1 else None
        elif keyword == "if":
            condition = Expression(text[2:], self._names).value()
            if not (condition.size and condition.all()):
                _skip_block(following, until_else=True)
        elif keyword == "else":
            _skip_block(following, until_else=False)
        elif keyword == "define_constants":
            self._define_constants()
        elif text.startswith("["):
            self._unpack_index_function(text)
        elif _HARMLESS.fullmatch(text):
            return
        elif keyword not in _OPENS_BLOCK and (assignment := _ASSIGNMENT.match(text)):
            self._assign(assignment, statement.line)
        else:
            raise UnsupportedError("it is not an assignment")

    def _define_constants(self) -> None:
        for names, values in _INDEX_FUNCTIONS.values():
            self._names.update(zip(names.split(), map(scalar, values), strict=True))

    def _unpack_index_function(self, text: str) -> None:
        left, _, right = text.partition("=")
        function = right.strip().removesuffix("()")
        if function not in _INDEX_FUNCTIONS:
            raise UnsupportedError("it calls a function")
        values = map(scalar, _INDEX_FUNCTIONS[function][1])
        self._names.update(zip(re.findall(r"\w+|~", left), values, strict=False))

    def _assign(self, assignment: re.Match[str], line: int) -> None:
        root, member = assignment[1], assignment[2]
        subscripts, right = assignment[3].strip(), assignment[4].strip()
        name = f"{root}.{member}" if member else root
        field = name if self._struct is None else member if root == self._struct else None
        if name == self._struct:
            if self._lines or right not in ("struct", "struct()", "[]"):
                raise UnsupportedError("it replaces the whole case")
        elif self._struct and field in EXTENSION_FIELDS and right != "[]":
            raise UnsupportedError("user-defined constraints and costs are not part of the model")
        elif field not in DATA_FIELDS:
            if field == "version":
                self._version = right.strip("'")
            elif field and self._struct and re.match(r"[\[{]\s*[^\s\]}]", right):
                self._other_tables[field] = None
            self._assign_other(name, subscripts, right)
        elif not subscripts and _is_plain_table(right) and field != "baseMVA":
            self._names[name], self._lines[field] = read_table(
                right[1:-1], line, self._names, self._source, field
            )
        else:
            self._store(name, subscripts, right)

    def _assign_other(self, name: str, subscripts: str, right: str) -> None:
        """A value that cannot be worked out is forgotten: it matters only if the data uses it."""
        if _RUNS_CODE.search(right) and "(" in right:
            raise UnsupportedError("it runs other code")
        try:
            if right.startswith("{"):
                raise UnsupportedError("it is a cell array")
            self._store(name, subscripts, right)
        except UnsupportedError:
            self._names.pop(name, None)

    def _store(self, name: str, subscripts: str, right: str) -> None:
        value = Expression(right.replace("\n", ";"), self._names).value()
        if not subscripts:
            self._names[name] = value
            return
        if name not in self._names:
            raise UnsupportedError(f"'{name}' is not defined yet")
        table = self._names[name] if self._names[name].size else np.zeros((0, 0))
        is_deletion = re.fullmatch(r"\[\s*\]", right) is not None
        rows, columns = Expression(subscripts, self._names).selection(
            table, may_grow=not is_deletion
        )
        if not is_deletion:
            self._names[name] = assigned(table, rows, columns, value)
        elif len(set(columns)) == table.shape[1]:
            self._names[name] = np.delete(table, rows, axis=0)
            if (field := name.removeprefix(f"{self._struct}.")) in self._lines:
                gone = set(rows.tolist())
                self._lines[field] = [
                    n for at, n in enumerate(self._lines[field]) if at not in gone
                ]
        elif len(set(rows)) == len(table):
            self._names[name] = np.delete(table, columns, axis=1)
        else:
            raise UnsupportedError("only whole rows or columns can be deleted")


def _keyword(statement: Statement) -> str:
    word = re.match(r"\w*", statement.text)
    return word[0] if word else ""


def _is_plain_table(text: str) -> bool:
    is_bracketed = text.startswith("[") and text.endswith("]") and text.count("[") == 1
    return is_bracketed and not re.search(r"[A-Za-z]\.[A-Za-z]|:", text)


def _skip_block(statements: Iterator[Statement], *, until_else: bool) -> None:
    depth = 1
    for statement in statements:
        keyword = _keyword(statement)
        if depth == 1 and keyword == "elseif":
            raise UnsupportedError("its block has an 'elseif'")
        if depth == 1 and keyword == "else" and until_else:
            return
        depth += (keyword in _OPENS_BLOCK) - (keyword in ("end", "endif", "endfor", "endwhile"))
        if not depth:
            return
    raise UnsupportedError("its block has no 'end'")


def as_m_text(case: Case) -> str:
    lines = ["function mpc = network", "mpc.version = '2';", f"mpc.baseMVA = {case.base_mva!r};"]
    for name, table in case.tables.items():
        rows = ["\t".join(map(repr, row)) + ";" for row in table.tolist()]
        lines += [f"mpc.{name} = [", *rows, "];"]
    return "\n".join(lines) + "\n"
