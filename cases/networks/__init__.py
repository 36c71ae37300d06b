"""MATPOWER cases: finding them, reading them, and turning them into the DC model."""
