"""The libraries that read other tools' formats, which the extra `formats` installs."""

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


def _imported(library: str, source: str) -> Any:
    try:
        return importlib.import_module(library)
    except ImportError as error:
        raise InputError(
            f"{source} is read by {library}, which is not installed. In Windshift's folder, run: "
            f'pip install ".[formats]" (the extra windshift[formats]), or pip install {library}'
        ) from error
