"""Whether the caller is the command line, whose messages speak of flags."""

from contextvars import ContextVar

IS_IN_SHELL = ContextVar("is_in_shell", default=False)
