"""The public functions and results, which join running to reporting."""
