"""The look-ahead dispatch: it gives each hourly dispatch a cost-to-go."""
