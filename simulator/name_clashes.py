"""Our packages have everyday names, and a user's file of the same name is imported before them."""

import importlib.util
import sys
from pathlib import Path

_PACKAGES = ("cases", "optimizer", "scenarios")
_ROOT = Path(__file__).parents[1]


def refuse_name_clashes() -> None:
    """Raise an ImportError that names the user's files. None of them is run."""
    found = {name: path for name in _PACKAGES if (path := _users_own(name))}
    if found:
        clashes = [
            f"{path} hides Windshift's own package '{name}'. Rename it, as to my_{path.name}, "
            "and change your imports of it."
            for name, path in found.items()
        ]
        raise ImportError("\n".join(clashes), name=next(iter(found)))


def _users_own(name: str) -> Path | None:
    """A folder with no __init__.py is never found here: Python prefers our package to it."""
    if name in sys.modules:
        origin = getattr(sys.modules[name], "__file__", None)
    else:
        origin = getattr(importlib.util.find_spec(name), "origin", None)
    if origin is None:
        return None
    path = Path(origin).absolute()
    path = path.parent if path.stem == "__init__" else path
    return None if path.resolve() == (_ROOT / name).resolve() else path
