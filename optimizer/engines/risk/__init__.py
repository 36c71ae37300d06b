"""Conditional value at risk, in an objective and of given costs."""
