"""Solve one problem: the devices repeated by scenario, and joined by the network."""
