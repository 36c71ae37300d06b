"""What our messages say differently on Windows: quoted commands, and files in use."""

import os
import re
import shlex

IS_WINDOWS = os.name == "nt"
CLOSE_IT = "If it is open in another program, such as Excel, close it there"
_PLAIN_ON_WINDOWS = re.compile(r"[\w.:/\\-]+")


def command_line(*words: object) -> str:
    """A command to paste into this system's shell."""
    return " ".join(map(_quoted_for_windows if IS_WINDOWS else shlex.quote, map(str, words)))


def may_be_open_elsewhere(error: object) -> bool:
    """Windows refuses a file that another program holds as it does one that is forbidden."""
    return IS_WINDOWS and isinstance(error, PermissionError)


def _quoted_for_windows(word: str) -> str:
    """Double quotes, the only kind that both cmd and PowerShell know. No path can hold one."""
    if _PLAIN_ON_WINDOWS.fullmatch(word):
        return word
    last_backslashes = len(word) - len(word.rstrip("\\"))  # single, they would escape the quote
    return '"' + word + "\\" * last_backslashes + '"'
