"""What a command prints, and how it ends."""

import errno
import json
import logging
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from contextvars import ContextVar
from typing import Any, NoReturn

from cases.common.errors import CannotWriteError, InputError
from cases.common.operating_system import CLOSE_IT, may_be_open_elsewhere
from cases.common.waiting import is_a_call_abandoned
from optimizer.solvers.activity import ACTIVITY
from simulator.api.shell import IS_IN_SHELL
from simulator.report.amounts import in_currency

BAD_INPUT, NO_SOLUTION, CANNOT_WRITE, INTERRUPTED = 2, 3, 4, 130
Content = dict[str, Any]
_CURRENCY = ContextVar("currency", default="$")


def respond(
    work: Callable[[], Content],
    show: Callable[[Content], None],
    *,
    as_json: bool,
    hint: str = "",
    verbose: bool = False,
) -> Content:
    """Do a command's work and print its result. `hint` says how to go on after a stop."""
    from optimizer.errors import SolveError

    token, ACTIVITY.is_verbose = IS_IN_SHELL.set(True), verbose
    try:
        with _warnings_shown(), redirect_stdout(sys.stderr):
            content = work()
    except CannotWriteError as error:
        fail(str(error), CANNOT_WRITE, as_json)
    except InputError as error:
        fail(str(error), BAD_INPUT, as_json)
    except SolveError as error:
        fail(str(error), NO_SOLUTION, as_json)
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else str(error)
        place = f" {error.filename}" if error.filename else ""
        cure = CLOSE_IT if may_be_open_elsewhere(error) else "Mend that first"
        fail(f"Cannot write{place}: {reason}. {cure}. {hint}", CANNOT_WRITE, as_json)
    except KeyboardInterrupt:
        stopped(hint, as_json)
    except MemoryError:
        cure = "Give a smaller file or study, or use fewer --workers or a larger machine."
        fail(f"The memory ran out. {cure} {hint}", BAD_INPUT, as_json)
    finally:
        IS_IN_SHELL.reset(token)
        ACTIVITY.is_verbose = False
    shown = _CURRENCY.set("$" if as_json else content.get("currency", "$"))
    try:
        if as_json:
            say(json.dumps(content, indent=2, allow_nan=False))
        else:
            show(content)
        sys.stdout.flush()
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EFBIG):
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the exit tries again
        fail(f"Cannot write the output: {error.strerror}. Mend that first.", CANNOT_WRITE, False)
    finally:
        _CURRENCY.reset(shown)
    return content


def say(text: str = "", *, stream: Any = None) -> None:
    """Users' text stays text: no markup, and no control codes for the terminal."""
    stream = stream or sys.stdout
    text = in_currency(text, _CURRENCY.get())
    shown = "".join(c if c.isprintable() or c == "\n" else " " for c in text)
    encoding = getattr(stream, "encoding", None) or "utf-8"
    stream.write(shown.encode(encoding, "replace").decode(encoding) + "\n")


def say_table(header: Sequence[str], rows: Sequence[Sequence[str]], left: int = 1) -> None:
    """The first `left` columns hold names; the others hold numbers."""
    header, *rows = (
        [in_currency(cell, _CURRENCY.get()) for cell in row] for row in (header, *rows)
    )
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    for row in (header, ["-" * width for width in widths], *rows):
        cells = [
            cell.ljust(width) if at < left else cell.rjust(width)
            for at, (cell, width) in enumerate(zip(row, widths, strict=True))
        ]
        say("  ".join(cells).rstrip())


def warn(notes: Sequence[str]) -> None:
    for note in notes:
        say(f"warning: {note}", stream=sys.stderr)


def fail(message: str, status: int, as_json: bool) -> NoReturn:
    say(f"error: {message.strip()}", stream=sys.stderr)
    if as_json:
        say(json.dumps({"error": message.strip(), "status": status}))
    raise SystemExit(status)


def stopped(hint: str, as_json: bool) -> NoReturn:
    try:
        fail(f"Stopped. {hint}", INTERRUPTED, as_json)
    finally:
        if is_a_call_abandoned():  # Python cannot shut down in order under a running solver
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(INTERRUPTED)


class _Warner(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        warn([record.getMessage()])


@contextmanager
def _warnings_shown() -> Iterator[None]:
    logger, handler = logging.getLogger("windshift"), _Warner()
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
