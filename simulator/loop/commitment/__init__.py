"""Which units run: the daily commitment, and quick starts within the day."""
