"""The seasonal plan: it gives the look-ahead a water value for each store and budget."""
