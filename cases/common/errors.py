"""The error that stands for a user's mistake."""

import re
from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the file, the place and the cure."""


class CannotWriteError(InputError):
    """The folder given is on a disk that is full or read-only."""


def listing(items: Iterable[object], most: int = 12) -> str:
    """Join items for a message, cutting a long list short."""
    names = [str(item) for item in items]
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def suggest(wrong: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest right name, or else all of them."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    close = get_close_matches(wrong.lower(), by_lower_case, n=1, cutoff=0.6)
    if close:
        return f"Did you mean '{by_lower_case[close[0]]}'?"
    return f"Choose from: {listing(by_lower_case.values(), 30)}."


def excerpt(text: object, most: int = 60) -> str:
    """A piece of a user's file, short and printable enough to quote in a message."""
    shown = "".join(c if c.isprintable() else " " for c in str(text)[: most + 1]).strip()
    return f"'{shown[:most]}...'" if len(shown) > most else f"'{shown}'"


def each_once(notes: Iterable[str], least: int) -> list[str]:
    """Where at least so many differ only in numbers and quoted names, the first stands for all."""
    alike: dict[str, list[str]] = {}
    for note in notes:
        alike.setdefault(re.sub(r"'[^']*'|[\d,.]+", "", note), []).append(note)
    once = []
    for own in alike.values():
        once += own if len(own) < least else [f"{own[0]} ({len(own) - 1} more like it.)"]
    return once
