"""Carry out a job: a whole study into its folder, or one window."""
