"""Keep glibc from holding on to freed memory, which doubled a large commitment's peak."""

import ctypes
import sys

_M_MMAP_THRESHOLD = -3
_LARGE_BLOCK_BYTES = 2**21
_is_own_process = False


def own_the_process() -> None:
    """For the command and its workers. A caller's process keeps its allocator as it is."""
    global _is_own_process
    _is_own_process = True


def release_freed_memory() -> None:
    """Give back what is free, and in our own process each large block as soon as it is freed."""
    if sys.platform == "linux" and hasattr(library := ctypes.CDLL(None), "malloc_trim"):
        if _is_own_process:
            library.mallopt(_M_MMAP_THRESHOLD, _LARGE_BLOCK_BYTES)
        library.malloc_trim(0)
