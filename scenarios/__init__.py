"""Probabilistic wind: arrays in, arrays out, per unit of capacity."""

from scenarios.model import ShortHistoryError, WindModel
from scenarios.path import sample_path
from scenarios.reduction import reduce_scenarios
from scenarios.sampling import draw_normals

__all__ = ["ShortHistoryError", "WindModel", "draw_normals", "reduce_scenarios", "sample_path"]
