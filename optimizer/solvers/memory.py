"""Give freed memory back. glibc otherwise keeps it, which doubled a large commitment's peak."""

import ctypes
import sys


def release_freed_memory() -> None:
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
