"""The progress line: how much is done, and in a long solve its stage, policy and gap."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from cases.common.errors import listing
from simulator.cli.output import say
from simulator.execution.choice import activities

_TICK_SECONDS = 0.5
_LONG_SECONDS = 2.0  # without a count, after which the bar says why
_SILENT_SECONDS = 10.0  # after which a log gets a line


@contextmanager
def progress_bar(unit: str) -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal; elsewhere, as in a log file, a line at each tenth."""
    line, is_over = _Line(unit), threading.Event()

    def tick() -> None:
        while not is_over.wait(_TICK_SECONDS):
            line.tick()

    ticker = threading.Thread(target=tick, daemon=True)
    ticker.start()
    try:
        yield line.count
    finally:
        is_over.set()
        ticker.join()
        line.close()


def _time_left(done: int, left: int, seconds: float) -> str:
    """Nothing for under a minute."""
    minutes = left * seconds / done / 60 if done > 0 else 0.0
    if minutes < 1:
        return ""
    return (
        f", about {minutes:.0f} min left" if minutes < 120 else f", about {minutes / 60:.0f} h left"
    )


class _Line:
    def __init__(self, unit: str) -> None:
        from rich.console import Console
        from rich.progress import MofNCompleteColumn, Progress, SpinnerColumn, TextColumn

        console = Console(stderr=True)
        columns = *Progress.get_default_columns(), MofNCompleteColumn()
        doing = TextColumn("{task.fields[doing]}", markup=False)
        self._bar = Progress(
            SpinnerColumn("line"), *columns, doing, console=console, transient=not unit
        )
        self._task = self._bar.add_task(
            unit, total=None, doing=""
        )  # it pulses until the first count
        self._unit, self._counted, self._tenth = unit, "", 0
        self._counted_at = self._said_at = time.monotonic()
        self._first: tuple[int, float] | None = None  # count, whose time holds the start-up
        if console.is_terminal:
            self._bar.start()

    def count(self, done: int, total: int) -> None:
        self._counted_at = time.monotonic()
        self._first = self._first or (done, self._counted_at)
        left = _time_left(done - self._first[0], total - done, self._counted_at - self._first[1])
        is_first_estimate = bool(left) and "left" not in self._counted
        self._counted = f"{done} of {total} {self._unit}{left}"
        self._bar.update(self._task, completed=done, total=total, doing="")
        if 10 * done // total > self._tenth or (is_first_estimate and not self._tenth):
            self._tenth = 10 * done // total
            self._say(self._counted)

    def tick(self) -> None:
        now = time.monotonic()
        if now - self._counted_at > _LONG_SECONDS and (doing := listing(activities(), 3)):
            self._bar.update(self._task, doing=doing)
            if now - self._said_at > _SILENT_SECONDS:
                self._say(f"{self._counted}: {doing}" if self._counted else doing)

    def close(self) -> None:
        if self._bar.live.is_started:
            self._bar.stop()

    def _say(self, text: str) -> None:
        if not self._bar.live.is_started:
            self._said_at = time.monotonic()
            say(text, stream=sys.stderr)
