"""Exact solutions of special cases. Each may decline a problem, which a solver then takes."""
