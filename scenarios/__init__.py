"""Probabilistic wind: arrays in, arrays out, per unit of capacity."""

from scenarios.model import ShortHistoryError, WindModel
from scenarios.path import sample_path

__all__ = ["ShortHistoryError", "WindModel", "sample_path"]
