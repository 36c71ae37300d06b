"""Files that are either whole or absent, whenever the process dies."""

import errno
import json
import os
import re
import shutil
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from filelock import FileLock, Timeout

from cases.common.errors import CannotWriteError, InputError
from cases.common.operating_system import CLOSE_IT, may_be_open_elsewhere

LOCK_NAME = ".lock"
SCRATCH_SUFFIX = ".tmp"
_PAUSES_SECONDS = (0.02, 0.1, 0.3, 0.6)
_BAD_PATH = (errno.EEXIST, errno.ENOTDIR, errno.ENAMETOOLONG, errno.EINVAL, errno.ENOENT)


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    scratch = path.with_name(path.name + SCRATCH_SUFFIX)
    try:
        with _errors_naming(path):
            with scratch.open("wb") as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            _patiently(lambda: os.replace(scratch, path))
            _sync_folder(path.parent)
    finally:
        with suppress(OSError):  # it must not hide the error that matters
            scratch.unlink(missing_ok=True)


def remove(path: Path) -> None:
    with _errors_naming(path):
        _patiently(lambda: path.unlink(missing_ok=True))


def write_text(path: Path, text: str) -> None:
    with replacing(path) as stream:
        # A file name in another encoding holds lone surrogates.
        stream.write(re.sub("[\ud800-\udfff]", "\ufffd", text).encode())


def write_json(path: Path, document: Any, indent: int | None = 2) -> None:
    write_text(path, json.dumps(document, indent=indent, allow_nan=False) + "\n")


@contextmanager
def sole_writer(folder: Path) -> Iterator[None]:
    """The system frees the lock when its process dies, so a crash leaves none behind."""
    lock, is_new = FileLock(folder / LOCK_NAME, timeout=0), not folder.exists()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise InputError(
            f"Another process is writing to {folder}. Wait for it, or choose another --out."
        ) from None
    except OSError as error:
        kind = InputError if error.errno in _BAD_PATH else CannotWriteError
        raise kind(
            f"{folder} cannot be written: {error.strerror}. Choose another --out."
        ) from error
    try:
        yield
    finally:
        lock.release()
        if is_new and is_unused(folder):
            shutil.rmtree(folder, ignore_errors=True)


def is_unused(folder: Path) -> bool:
    """Whether the folder is absent, or holds no more than a crash in its first moment leaves."""
    leftovers = (LOCK_NAME, f"run.json{SCRATCH_SUFFIX}", f"sweep.json{SCRATCH_SUFFIX}")
    return not folder.is_dir() or all(path.name in leftovers for path in folder.iterdir())


@contextmanager
def _errors_naming(path: Path) -> Iterator[None]:
    """The user knows the file by its own name, not by that of its scratch copy."""
    try:
        yield
    except OSError as error:
        if error.errno is None:
            raise
        cure = f". {CLOSE_IT}" if may_be_open_elsewhere(error) else ""
        raise OSError(error.errno, os.strerror(error.errno) + cure, str(path)) from error


def _patiently(change: Callable[[], None]) -> None:
    """On Windows a virus scanner or a reader holds a file for a moment, and blocks any change."""
    for pause in _PAUSES_SECONDS:
        try:
            return change()
        except OSError as error:
            if not may_be_open_elsewhere(error):
                raise
        time.sleep(pause)
    return change()


def _sync_folder(folder: Path) -> None:
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def write_attached(folder: Path, files: Mapping[str, bytes]) -> None:
    """The frames and objects that a study was given, under the names that its keys now have."""
    for name, data in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        with replacing(folder / name) as stream:
            stream.write(data)
