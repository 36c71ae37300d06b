"""Files that are either whole or absent, whenever the process dies."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from filelock import FileLock, Timeout

from cases.common.errors import InputError

LOCK_NAME = ".lock"
SCRATCH_SUFFIX = ".tmp"


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    scratch = path.with_name(path.name + SCRATCH_SUFFIX)
    try:
        with scratch.open("wb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        os.replace(scratch, path)
        _sync_folder(path.parent)
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as stream:
        stream.write(text.encode())


def write_json(path: Path, document: Any, indent: int | None = 2) -> None:
    write_text(path, json.dumps(document, indent=indent, allow_nan=False) + "\n")


@contextmanager
def sole_writer(folder: Path) -> Iterator[None]:
    """The system frees the lock when its process dies, so a crash leaves none behind."""
    lock = FileLock(folder / LOCK_NAME, timeout=0)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise InputError(
            f"Another process is writing to {folder}. Wait for it, or choose another --out."
        ) from None
    except OSError as error:
        raise InputError(
            f"{folder} cannot be written: {error.strerror}. Choose another --out."
        ) from error
    try:
        yield
    finally:
        lock.release()


def is_unused(folder: Path) -> bool:
    """Whether the folder is absent, or holds no more than a crash in its first moment leaves."""
    leftovers = (LOCK_NAME, f"run.json{SCRATCH_SUFFIX}", f"sweep.json{SCRATCH_SUFFIX}")
    return not folder.is_dir() or all(path.name in leftovers for path in folder.iterdir())


def _sync_folder(folder: Path) -> None:
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
