"""The libraries that read other tools' formats, which extras install."""

import importlib
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from cases.common.errors import InputError


@contextmanager
def reading_with(library: str, source: str, cure: str) -> Iterator[Any]:
    """The library, kept quiet. Whatever it raises is taken to be about the file."""
    logger = logging.getLogger(library)
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    root = logging.getLogger()  # which PyPSA sets up for itself
    root_level = root.level
    root_handlers = list(root.handlers)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield _imported(library, source)
    except (InputError, MemoryError):
        raise
    except Exception as error:
        reason = str(error).strip().partition("\n")[0][:300] or type(error).__name__
        raise InputError(f"{source} cannot be read by {library}: {reason}. {cure}") from error
    finally:
        logger.setLevel(level)
        root.setLevel(root_level)
        root.handlers[:] = root_handlers


def _imported(library: str, source: str) -> Any:
    try:
        return importlib.import_module(library)
    except ImportError as error:
        extra = "psse" if library == "powerio" else library
        raise InputError(
            f"{source} is read by {library}, which is not installed. In Windshift's folder, run: "
            f'pip install ".[{extra}]", or for every format the extra windshift[formats]'
        ) from error
