"""The command line. Its modules import the heavy ones only inside a command."""

import os
import signal
import sys
from collections.abc import Sequence
from difflib import get_close_matches
from pathlib import Path

from cases.common.errors import excerpt
from optimizer.solvers.memory import own_the_process


def main(arguments: Sequence[str] | None = None) -> None:
    # Read when NumPy loads. The matrices are small, and idle BLAS threads spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("DASK_LOGGING__DISTRIBUTED", "error")
    given = list(sys.argv[1:] if arguments is None else arguments)
    # A scheduler's SIGTERM saves the finished hours, as Ctrl-C does.
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        _run_command(given)
    except KeyboardInterrupt:
        from simulator.cli.output import stopped

        stopped("", "--json" in given)
    finally:
        signal.signal(signal.SIGTERM, previous)


def _run_command(given: list[str]) -> None:
    from simulator.cli.commands import app
    from simulator.cli.output import BAD_INPUT, fail

    own_the_process()
    commands = [str(command.name) for command in app.registered_commands]
    if not given or given[0] not in (*commands, "--help", "-h", "--version"):
        if (
            given
            and _is_no_study(given[0])
            and (meant := get_close_matches(given[0].lower(), commands, 1))
        ):
            fail(
                f"No command {excerpt(given[0])}. Did you mean '{meant[0]}'?",
                BAD_INPUT,
                "--json" in given,
            )
        given.insert(0, "run")
    app(given)


def _is_no_study(word: str) -> bool:
    """The built-in studies' names are far from every command's."""
    return word.isalpha() and not Path(word).is_file() and not Path(word, "study.toml").is_file()
