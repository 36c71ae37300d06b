"""Flexible demand: shifts within the hour, and deferral to later ones."""
