"""What changes with time, on the study's grid of intervals: load, wind and forecasts."""
