"""Marginals and the copula of their errors, which learn together."""

from __future__ import annotations

from dataclasses import dataclass

from scenarios.copula import HALF_LIFE_HOURS, Copula
from scenarios.features import Features
from scenarios.marginals import Batch, Marginals


@dataclass(frozen=True)
class Forecaster:
    marginals: Marginals
    copula: Copula

    @classmethod
    def blank(cls, example: Features) -> Forecaster:
        farms, _, leads = example.night.shape
        return cls(Marginals.blank(example), Copula.blank(farms, leads))

    def updated(self, features: Features, batch: Batch) -> Forecaster:
        marginals, scores, scored = self.marginals.updated(features, batch)
        keep = batch.keep(HALF_LIFE_HOURS)
        return Forecaster(marginals, self.copula.updated(scores, scored, batch.origin_hours, keep))
