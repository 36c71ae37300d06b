"""What a device is, and what a stage solves."""
