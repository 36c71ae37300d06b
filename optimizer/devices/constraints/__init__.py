"""A study's bounds on weighted sums of result columns, for each interval or over a period."""
