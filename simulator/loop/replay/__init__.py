"""Replays: cost an hour's fixed plans on fresh draws of its wind, for their expected cost."""
