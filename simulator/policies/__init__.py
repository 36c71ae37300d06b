"""Policies: what each stage of the loop plans against."""
