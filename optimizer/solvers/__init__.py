"""The numerical solvers, and the check that an answer of theirs is optimal."""
