"""How small a power or an energy must be to count as zero, in MW or MWh.

Each is at least ten times the one before, so that what one check lets pass does not trip the next.
"""

EQUAL_MW = 1e-9  # between two results of the same arithmetic
ROUNDING_MW = 1e-7  # floating-point error in a flow or a sum
SOLVER_MW = 1e-6  # what a solver's accepted answer may be off by
VIOLATION_MW = 1e-5  # past this, a limit of the model is broken
AUDIT_MW = 1e-4  # past this, the audit fails a result
NOTABLE_MW = 1e-3  # past this, a plan or a warning takes note of an amount

AUDIT_COST_SHARE = 1e-6  # of a cost, and at least $0.001
NEGLIGIBLE_SHIFT_FACTOR = 1e-11
