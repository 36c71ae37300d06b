"""Which system this is, and how its shell wants a command quoted."""

import os
import re
import shlex

IS_WINDOWS = os.name == "nt"
_PLAIN_ON_WINDOWS = re.compile(r"[\w.:/\\-]+")


def command_line(*words: object) -> str:
    """A command to paste into this system's shell."""
    return " ".join(map(_quoted_for_windows if IS_WINDOWS else shlex.quote, map(str, words)))


def _quoted_for_windows(word: str) -> str:
    """Double quotes, the only kind that both cmd and PowerShell know. No path can hold one."""
    if _PLAIN_ON_WINDOWS.fullmatch(word):
        return word
    last_backslashes = len(word) - len(word.rstrip("\\"))  # single, they would escape the quote
    return '"' + word + "\\" * last_backslashes + '"'
