"""What a command prints, and how it ends."""

import json
import logging
import os
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from typing import Any, NoReturn

from cases.common.errors import InputError
from cases.common.operating_system import CLOSE_IT, may_be_open_elsewhere
from simulator.api.shell import IS_IN_SHELL

BAD_INPUT, NO_SOLUTION, CANNOT_WRITE, INTERRUPTED = 2, 3, 4, 130
Content = dict[str, Any]


def respond(
    work: Callable[[], Content], show: Callable[[Content], None], *, as_json: bool, hint: str = ""
) -> Content:
    """Do a command's work and print its result. `hint` says how to go on after a stop."""
    from optimizer.errors import SolveError

    token = IS_IN_SHELL.set(True)
    try:
        with _warnings_shown(), _term_as_interrupt(), redirect_stdout(sys.stderr):
            content = work()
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
        fail(f"Stopped. {hint}", INTERRUPTED, as_json)
    except MemoryError:
        cure = "Give a smaller file or study, or use fewer --workers or a larger machine."
        fail(f"The memory ran out. {cure} {hint}", BAD_INPUT, as_json)
    finally:
        IS_IN_SHELL.reset(token)
    if as_json:
        say(json.dumps(content, indent=2, allow_nan=False))
    else:
        show(content)
    return content


def say(text: str = "", *, stream: Any = None) -> None:
    """Users' text stays text: no markup, and no control codes for the terminal."""
    stream = stream or sys.stdout
    shown = "".join(c if c.isprintable() or c == "\n" else " " for c in text)
    encoding = getattr(stream, "encoding", None) or "utf-8"
    stream.write(shown.encode(encoding, "replace").decode(encoding) + "\n")


def say_table(header: Sequence[str], rows: Sequence[Sequence[str]], left: int = 1) -> None:
    """The first `left` columns hold names; the others hold numbers."""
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


@contextmanager
def progress_bar(unit: str) -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal; elsewhere, as in a log file, a line at each tenth."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress, SpinnerColumn

    console = Console(stderr=True)
    bar = Progress(
        SpinnerColumn("line"),
        *Progress.get_default_columns(),
        MofNCompleteColumn(),
        console=console,
    )
    task = bar.add_task(unit, total=None)  # it pulses until the first count
    if console.is_terminal:
        bar.start()
    last_tenth = 0

    def update(done: int, total: int) -> None:
        nonlocal last_tenth
        if console.is_terminal:
            bar.update(task, completed=done, total=total)
        elif 10 * done // total > last_tenth:
            last_tenth = 10 * done // total
            say(f"{done} of {total} {unit}", stream=sys.stderr)

    try:
        yield update
    finally:
        if bar.live.is_started:
            bar.stop()


def fail(message: str, status: int, as_json: bool) -> NoReturn:
    say(f"error: {message.strip()}", stream=sys.stderr)
    if as_json:
        say(json.dumps({"error": message.strip(), "status": status}))
    raise SystemExit(status)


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


@contextmanager
def _term_as_interrupt() -> Iterator[None]:
    """A scheduler's SIGTERM then saves the finished hours, as Ctrl-C does."""
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)
