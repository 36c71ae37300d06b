"""The command line. Its modules import the heavy ones only inside a command."""

import os
import sys
from collections.abc import Sequence


def main(arguments: Sequence[str] | None = None) -> None:
    # Read when NumPy loads. The matrices are small, and idle BLAS threads spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("DASK_LOGGING__DISTRIBUTED", "error")
    from simulator.cli.commands import app

    given = list(sys.argv[1:] if arguments is None else arguments)
    commands = [command.name for command in app.registered_commands]
    if not given or given[0] not in (*commands, "--help", "-h", "--version"):
        given.insert(0, "run")
    app(given)
