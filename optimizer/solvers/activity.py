"""What this process is solving, for a progress line, and whether the solver's log is wanted."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

_NO_BOUND = 0.99  # such a gap only says that nothing is proven yet


@dataclass
class Activity:
    policy: str = ""
    stage: str = ""
    gap: float | None = None  # of a search, as far as it is proven
    is_verbose: bool = False

    def __str__(self) -> str:
        stage, policy, gap = self.stage, self.policy, self.gap
        words = f"{stage} of {policy}" if stage and policy else stage
        return f"{words}, gap {gap:.2%}" if words and gap is not None and gap < _NO_BOUND else words


ACTIVITY = Activity()


@contextmanager
def doing(stage: str) -> Iterator[None]:
    before, ACTIVITY.stage = ACTIVITY.stage, stage
    try:
        yield
    finally:
        ACTIVITY.stage, ACTIVITY.gap = before, None
