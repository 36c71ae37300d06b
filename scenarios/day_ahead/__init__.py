"""The wind of the next two days in hourly means, fitted afresh on the past for each forecast."""
