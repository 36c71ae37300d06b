"""Errors name the command line's flags. From Python they name arguments instead."""

import functools
import re
from collections.abc import Callable
from typing import ParamSpec, TypeVar

from cases.common.errors import InputError
from optimizer.errors import SolveError
from simulator.api.shell import IS_IN_SHELL

P = ParamSpec("P")
T = TypeVar("T")

_SECOND_CURE = re.compile(r",? or --(?!out\b)[a-z-]+( start| end)?(?=\.|$)")  # after its study key
_FLAG = re.compile(r"(?<![^ (])--([a-z][a-z-]*)(?: (pyomo|sampled|\d+))?")
_OTHERWISE = {"resume": "resume=True", "half-width": "half_width_percent", "set": "the grid"}


def in_python_terms(function: Callable[P, T]) -> Callable[P, T]:
    @functools.wraps(function)
    def call(*arguments: P.args, **keys: P.kwargs) -> T:
        try:
            return function(*arguments, **keys)
        except (InputError, SolveError) as error:
            if not IS_IN_SHELL.get():
                error.args = (_FLAG.sub(_argument, _SECOND_CURE.sub("", str(error))),)
            raise

    return call


def _argument(flag: re.Match[str]) -> str:
    name, value = _OTHERWISE.get(flag[1], flag[1].replace("-", "_")), flag[2]
    if value:
        return f"{name}={value if value.isdecimal() else repr(value)}"
    return f"`{name}`" if name.isidentifier() else name
