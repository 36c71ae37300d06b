"""The default rule of the `quantile` policy: one trajectory, set by what a shortfall costs."""
