"""Which units run: one rolling commitment, solved in full now and then, and updated each hour."""
