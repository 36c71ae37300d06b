"""A series that the study takes as MW."""

from dataclasses import replace

from cases.series.resample import Track
from cases.series.units import mw_per, unit_of


def in_megawatts(track: Track, notes: list[str]) -> Track:
    """By the unit that the file states, if it states one."""
    unit = track.unit or unit_of(track.column)
    if not unit:
        return track
    if (factor := mw_per(unit, track.step)) != 1:
        per_step = f" per {track.step / 60:g} minutes" * unit.endswith("h")
        notes.append(
            f"{track.label} is taken as {unit}{per_step}, "
            f"and multiplied by {factor:g} to give MW. If it is in MW, correct its heading."
        )
    # Files may differ in step.
    return replace(track, values=track.values * mw_per(unit, track.ends - track.starts))
