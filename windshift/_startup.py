"""Import `simulator`, or say which of the user's files is in the way.

`simulator` checks the other packages' names, but cannot check its own: the user's file would run
in its place.
"""

import importlib
import importlib.util
import sys
from pathlib import Path
from types import ModuleType

_BAD_INPUT = 2


def import_simulator() -> ModuleType:
    try:
        _refuse_users_simulator()
        return importlib.import_module("simulator")
    except ImportError as error:
        if not _is_run_as_command():
            raise
        sys.stderr.write(f"error: {error}\nOr use the command `windshift`, without `python -m`.\n")
        raise SystemExit(_BAD_INPUT) from None


def _refuse_users_simulator() -> None:
    if "simulator" in sys.modules:
        origin = getattr(sys.modules["simulator"], "__file__", None)
    else:
        origin = getattr(importlib.util.find_spec("simulator"), "origin", None)
    if origin is None:
        return
    path = Path(origin).absolute()
    path = path.parent if path.stem == "__init__" else path
    if path.resolve() != (Path(__file__).parents[1] / "simulator").resolve():
        raise ImportError(
            f"{path} hides Windshift's own package 'simulator'. Rename it, as to my_{path.name}, "
            "and change your imports of it.",
            name="simulator",
        )


def _is_run_as_command() -> bool:
    """While `python -m NAME` imports NAME, only the original arguments hold that name."""
    return sys.argv[:1] == ["-m"] and sys.orig_argv[-len(sys.argv)] in ("windshift", "-mwindshift")
