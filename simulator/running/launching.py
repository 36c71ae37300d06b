"""Start helper processes. This imports little, so that one can start before the command is ready.

A helper is a plain subprocess: unlike one of `multiprocessing`, it does not run the user's script
again.
"""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_spares: list[subprocess.Popen[bytes]] = []


def helper_process() -> subprocess.Popen[bytes]:
    if _spares:
        return _spares.pop()
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "simulator.running.helper"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"},
        # Ctrl-C is for the main process, which saves the finished hours.
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )


@contextmanager
def spare_helper(workers: int) -> Iterator[None]:
    """While this process has its imports still to do, a helper can do its own beside it."""
    if workers > 1 and "pyomo" not in sys.modules:
        _spares.append(helper_process())
    try:
        yield
    finally:
        while _spares:
            end(_spares.pop())


def end(process: subprocess.Popen[bytes]) -> None:
    process.kill()
    with suppress(OSError), process:  # closes the pipes
        pass
