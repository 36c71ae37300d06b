"""The reference engine (`pyomo`): the paper's angle equations as one Pyomo model."""
