"""Import without the changes that libraries make to the caller's process."""

import importlib
import multiprocessing
import os
from types import ModuleType

_SET_BY_THREADPOOLCTL = "KMP_DUPLICATE_LIB_OK"


def import_cleanly(name: str) -> ModuleType:
    """Pyomo makes a lock on import, after which the start method could no longer be chosen."""
    start_method = multiprocessing.get_start_method(allow_none=True)
    was_set = _SET_BY_THREADPOOLCTL in os.environ
    try:
        return importlib.import_module(name)
    finally:
        multiprocessing.set_start_method(start_method, force=True)
        if not was_set:
            os.environ.pop(_SET_BY_THREADPOOLCTL, None)
