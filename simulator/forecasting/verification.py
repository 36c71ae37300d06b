"""The scenarios of wind or of load against the baselines, hour by hour."""

from typing import Any

import numpy as np

from cases.common.arrays import Floats
from cases.common.errors import InputError
from cases.study.wind_study import WindStudy
from scenarios.baselines import DressedPersistence, last_values, without_dependence
from scenarios.scores import Scoreboard

METHODS = ("model", "without_copula", "dressed_persistence", "persistence")


class Verification:
    """The model against the baselines, on some of the scenarios' columns."""

    def __init__(
        self, study: WindStudy, series: Floats, columns: slice, size: Floats, unit: Floats | float
    ) -> None:
        """`series` is from the history's start. Scores are in `unit` times its own unit, and
        `size` weighs the columns so scaled in their total."""
        settings, back = study.settings, len(study.wind.history)
        leads, lead = settings.hour_intervals, settings.lead_intervals
        if back - lead <= lead + leads:
            raise InputError(f"{study.file.source}: the baselines need history. Start a day later.")
        self._settings, self._columns, self._unit = settings, columns, unit
        self._recorded = series[back:]
        self._dressed = DressedPersistence(series[: back - lead], lead + leads, study.wind.hold)
        self._boards = {method: Scoreboard(leads, size) for method in METHODS}

    @property
    def hours(self) -> int:
        return self._boards["model"].hours

    def observed(self, hour: int) -> Floats | None:
        leads = self._settings.hour_intervals
        observed = self._recorded[hour * leads : (hour + 1) * leads]
        return None if np.isnan(observed).any() else observed

    def add(
        self, hour: int, past: Floats, power: Floats, probability: Floats, rng: np.random.Generator
    ) -> None:
        if (observed := self.observed(hour)) is None:
            return
        settings, unit = self._settings, self._unit
        power, observed = power[:, : len(observed), self._columns], observed * unit
        last = last_values(past[:, self._columns])
        self._boards["model"].add(power * unit, probability, observed, rng)
        baselines: dict[str, Floats] = {
            "without_copula": without_dependence(power, probability, rng),
            "dressed_persistence": self._dressed.draw(last, settings.wind.scenarios, rng)[
                :, settings.lead_intervals :
            ],
            "persistence": np.tile(last, (2, len(observed), 1)),
        }
        for method, members in baselines.items():
            equal = np.full(len(members), 1 / len(members))
            self._boards[method].add(members * unit, equal, observed, rng)

    def figures(self) -> dict[str, Any]:
        figures = {method: board.figures() for method, board in self._boards.items()}
        model, dressed = figures["model"]["crps"], figures["dressed_persistence"]["crps"]
        return {
            **figures.pop("model"),
            **{f"crps_{method}": each["crps"] for method, each in figures.items()},
            "skill_percent": 100 * (1 - model / dressed) if dressed else None,
            "baselines": figures,
        }
