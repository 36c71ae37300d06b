"""Keep glibc from holding on to freed memory, which doubled a large commitment's peak."""

import ctypes
import sys

_M_MMAP_THRESHOLD, _LARGE_BLOCK_BYTES = -3, 2**21


def release_freed_memory() -> None:
    """Give back what is free, and from now on each large block as soon as it is freed."""
    if sys.platform == "linux" and hasattr(library := ctypes.CDLL(None), "malloc_trim"):
        library.mallopt(_M_MMAP_THRESHOLD, _LARGE_BLOCK_BYTES)
        library.malloc_trim(0)
