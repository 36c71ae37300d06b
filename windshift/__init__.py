"""Windshift's Python interface: the public names of `simulator`, each imported on first use."""

from typing import TYPE_CHECKING

from windshift._startup import import_simulator as _import_simulator

_simulator = _import_simulator()

from simulator import __all__ as __all__  # noqa: E402
from simulator.version import __version__ as __version__  # noqa: E402

if TYPE_CHECKING:
    from simulator import *  # noqa: F403
else:  # hidden from type checkers, which would take any misspelt name for one of ours

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'windshift' has no attribute '{name}'")
        return getattr(_simulator, name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
