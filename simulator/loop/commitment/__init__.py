"""Which units run: slow ones are committed once a day, and fast-start ones every hour."""
