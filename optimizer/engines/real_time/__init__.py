"""Real time: an hour with its schedule fixed, decided one interval at a time."""
