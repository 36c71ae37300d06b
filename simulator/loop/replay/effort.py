"""How many replays a run makes."""

from dataclasses import dataclass

from cases.study.keys import Settings

LONG_RUN_HOURS = 240


@dataclass(frozen=True)
class Effort:
    draws: int = 0  # of each hour; all are costed roughly
    solved: int = 0  # the most, of those that need a solver, that get one


USUAL, LIGHT = Effort(100, 3), Effort(24, 0)


def replay_effort(settings: Settings) -> Effort:
    if settings.replays is not None:
        return Effort(settings.replays, min(settings.replays, max(3, settings.replays // 10)))
    if settings.realized != "sampled" or not settings.wind.farms:
        return Effort()
    return USUAL if settings.hours <= LONG_RUN_HOURS else LIGHT
