"""The wind model: fit it on a history, draw scenarios from it, and let it learn as time passes."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr, ndtri

from scenarios.arrays import Floats, Mask
from scenarios.daily import DailyProfile
from scenarios.features import Features, Layout
from scenarios.forecaster import Forecaster
from scenarios.marginals import Batch
from scenarios.record import Record

_NEEDED_DAYS = 3.0
_REFRESH_HOURS = 8
_GUIDED_HOURS = 48.0  # a guide is followed once it has been tried for this long
_GAP_MEMORY_HOURS = 24.0  # the usual time for wind to forget its level


class ShortHistoryError(ValueError):
    """A farm has too few observed values to fit the model."""

    def __init__(self, farm: int, needed_days: float, found_days: float) -> None:
        super().__init__(farm, needed_days, found_days)
        self.farm = farm
        self.needed_days = needed_days
        self.found_days = found_days

    def __str__(self) -> str:
        return (
            f"farm {self.farm} has {self.found_days:.2f} days of history, "
            f"and the wind model needs {self.needed_days:g}"
        )


@dataclass(frozen=True, eq=False)
class WindModel:
    """The joint distribution of the farms' output over the next steps, per unit of capacity.

    A `guide` is a point forecast as it was known just after a step was observed: for that step
    and each lead, (1 + lead, farm), NaN where unknown. `fit` and `learn` take one per step.
    A model fitted without a guide ignores later ones.
    """

    layout: Layout
    record: Record  # the steps that features, or origins not yet learned from, still need
    daily: DailyProfile
    plain: Forecaster
    guided: Forecaster | None  # kept apart, so that a missing guide does no harm
    guides: Floats | None  # (step, 1 + lead, farm), from `next_origin` on
    next_origin: int  # the first step not yet learned from

    @classmethod
    def fit(
        cls, history: Floats, *, steps_per_hour: int, horizon: int, guide: Floats | None = None
    ) -> WindModel:
        """Fit on `history`, (step, farm) with NaN for gaps, to forecast `horizon` steps."""
        if steps_per_hour < 1 or horizon < 1:
            raise ValueError("steps_per_hour and horizon must be at least 1")
        history = _per_unit(history)
        require_enough(history, steps_per_hour)
        farms = history.shape[1]
        layout = Layout.of(history, steps_per_hour, horizon)
        record = Record.blank(farms, layout.window + 1)
        daily = DailyProfile.blank(farms, 24 * steps_per_hour)
        example = layout.features(record, daily, np.array([-1]))
        guided, guides = None, None
        if guide is not None:
            guided = Forecaster.blank(layout.guided(example, np.zeros((farms, 1, 1 + horizon))))
            guides = np.empty((0, 1 + horizon, farms))
        blank = cls(layout, record, daily, Forecaster.blank(example), guided, guides, 0)
        return blank._extended(history, guide)._caught_up(24)._caught_up(_REFRESH_HOURS)

    @property
    def farms(self) -> int:
        return len(self.record.level)

    @property
    def horizon(self) -> int:
        return self.layout.horizon

    @property
    def steps_per_hour(self) -> int:
        return self.layout.steps_per_hour

    def learn(self, observed: Floats, guide: Floats | None = None) -> WindModel:
        """The model after the next steps, (step, farm), however they are split between calls."""
        observed = _per_unit(observed)
        _require_shape("observed", observed, (len(observed), self.farms))
        return self._extended(observed, guide)._caught_up(_REFRESH_HOURS)

    def draw(self, normals: Floats, guide: Floats | None = None) -> Floats:
        """Scenarios (scenario, lead, farm) from independent normals (scenario, lead * farm)."""
        return self._output(self._scores(normals), guide).transpose(1, 2, 0)

    def uniforms(self, normals: Floats) -> Floats:
        """The copula alone: dependent uniforms, (scenario, lead, farm)."""
        return np.asarray(ndtr(self._scores(normals))).transpose(1, 2, 0)

    def quantiles(self, uniforms: Floats, guide: Floats | None = None) -> Floats:
        """The marginals alone: output at these probabilities, both (scenario, lead, farm)."""
        _require_shape("uniforms", uniforms, (len(uniforms), self.horizon, self.farms))
        if not np.all((uniforms >= 0) & (uniforms <= 1)):
            raise ValueError("uniforms must lie between 0 and 1")
        return self._output(ndtri(uniforms).transpose(2, 0, 1), guide).transpose(1, 2, 0)

    def _scores(self, normals: Floats) -> Floats:
        _require_shape("normals", normals, (len(normals), self.horizon * self.farms))
        return (self.guided or self.plain).copula.correlate(normals)

    def _output(self, scores: Floats, guide: Floats | None) -> Floats:
        """(farm, scenario, lead), like the normal scores."""
        features = self.layout.features(self.record, self.daily, np.array([self.record.stop - 1]))
        output = self.plain.output(features, scores)
        if guide is not None and self.guided is not None:
            _require_shape("guide", guide, (1 + self.horizon, self.farms))
            filled, known = _filled_guides(guide[None])
            known &= self.guided.marginals.hours[:, None] >= _GUIDED_HOURS
            guided = self.guided.output(self.layout.guided(features, filled), scores)
            output = np.where(known[..., None], guided, output)
        return self._widened_after_gap(output, scores, features)

    def _widened_after_gap(self, output: Floats, scores: Floats, features: Features) -> Floats:
        """Move the quantiles of a farm last seen some steps ago toward those of its climate."""
        for farm in np.flatnonzero(features.age):
            climate = self.layout.climate.quantiles[farm]
            usual = np.interp(ndtr(scores[farm]), np.linspace(0, 1, len(climate)), climate)
            hours = features.age[farm, 0] / self.steps_per_hour
            share = np.sqrt(-np.expm1(-hours / _GAP_MEMORY_HOURS))
            output[farm] += share * (usual * ~features.night[farm] - output[farm])
        return output

    def _extended(self, observed: Floats, guide: Floats | None) -> WindModel:
        shape = (len(observed), 1 + self.horizon, self.farms)
        if guide is not None:
            _require_shape("guide", guide, shape)
        guides = self.guides
        if guides is not None:
            guides = np.concatenate([guides, np.full(shape, np.nan) if guide is None else guide])
        return replace(self, record=self.record.extended(observed), guides=guides)

    def _caught_up(self, batch_hours: int) -> WindModel:
        """Learn from each whole batch of origins whose outcomes are all in."""
        model, steps = self, batch_hours * self.steps_per_hour
        while model.next_origin + steps + self.horizon <= self.record.stop:
            model = model._refreshed(steps)
        return model

    def _refreshed(self, steps: int) -> WindModel:
        layout, start, stop = self.layout, self.next_origin, self.next_origin + steps
        origins = layout.origins(start, stop)
        record = self.record.between(start - layout.window, stop + self.horizon)
        features = layout.features(record, self.daily, origins)
        batch = Batch.following(origins, record, layout)
        plain, errors = self.plain.updated(features, batch)
        guided, guides = self.guided, self.guides
        if guided is not None and guides is not None:
            filled, known = _filled_guides(guides[origins - start])
            guided_batch = replace(batch, usable=batch.usable & known)
            guided, _ = guided.updated(layout.guided(features, filled), guided_batch, errors)
            guides = guides[steps:]
        return WindModel(
            layout,
            self.record.between(stop - layout.window, self.record.stop),
            self.daily.updated(record.between(start, stop)),
            plain,
            guided,
            guides,
            stop,
        )


def _filled_guides(guides: Floats) -> tuple[Floats, Mask]:
    """Guides as (farm, origin, 1 + lead) with no gaps, and which (farm, origin) had one.

    A forecast that covers most of the horizon is held flat over the rest.
    """
    by_farm = guides.transpose(2, 0, 1)
    finite = np.isfinite(by_farm)
    leads = np.arange(by_farm.shape[-1])
    source = np.maximum.accumulate(np.where(finite, leads, finite.argmax(-1)[..., None]), axis=-1)
    known = finite.mean(-1) >= 0.5
    return np.where(known[..., None], np.take_along_axis(by_farm, source, -1), 0.0), known


def _per_unit(values: Floats) -> Floats:
    values = np.asarray(values, dtype=np.float64)
    if values.ndim != 2 or values.shape[1] == 0:
        raise ValueError(f"output must be (step, farm), not of shape {values.shape}")
    return np.where(np.isfinite(values), np.clip(values, 0, 1), np.nan)


def require_enough(history: Floats, steps_per_hour: int) -> None:
    days = np.isfinite(history).sum(0) / (24 * steps_per_hour)
    farm = int(days.argmin())
    if days[farm] < _NEEDED_DAYS:
        raise ShortHistoryError(farm, _NEEDED_DAYS, float(days[farm]))


def _require_shape(name: str, array: Floats, shape: tuple[int, ...]) -> None:
    if np.shape(array) != shape:
        raise ValueError(f"{name} must have shape {shape}, not {np.shape(array)}")
