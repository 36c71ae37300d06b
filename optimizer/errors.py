"""The errors that stand for a window with no answer that can be trusted."""


class SolveError(RuntimeError):
    """No reliable solution was found."""


class InfeasibleError(SolveError):
    """The window has no solution."""


class AuditError(SolveError):
    """A result breaks one of the model's rules."""
