"""What an override changes beside its own key."""

from cases.common.errors import listing
from cases.study.keys import Settings
from cases.study.toml_file import StudyFile, takes_earlier_balancing


def side_effect_warnings(file: StudyFile, has_listed_ramps: bool) -> list[str]:
    """`has_listed_ramps`: whether the table of units gives any `ramp`."""
    settings = file.settings
    warnings = []
    units = settings.generators
    is_per_interval = isinstance(units.ramp, float) and "generators.ramp" not in file.overrides
    is_per_interval |= has_listed_ramps or any(unit.ramp for unit in units.units)
    minutes = _before_override(file, "interval_minutes")
    if is_per_interval and minutes != settings.interval_minutes:
        ratio = settings.interval_minutes / minutes
        speed = f"{ratio:.3g} times slower" if ratio > 1 else f"{1 / ratio:.3g} times faster"
        warnings.append(
            f"ramp is a share for each interval, so interval_minutes = {settings.interval_minutes} "
            f"in place of {minutes:g} makes the units {speed}. Give generators.ramp_per_minute, "
            "or a unit's ramp_mw_per_minute, in its place."
        )
    budgets = [each.name for each in settings.constraints if each.over == "run"]
    days = _before_override(file, "days")
    if budgets and days != settings.days:
        warnings.append(
            f"the bounds of {listing(budgets)} are for the whole run, which now has "
            f"{settings.days:g} days in place of {days:g}. Scale them, or give them for each day "
            "or week."
        )
    if takes_earlier_balancing(file.source, file.folder, file.document, file.overrides):
        warnings.append(
            "it has no balancing units of its own, so 500 MW are added at its wind farms. It has "
            "redispatch too, which usually comes first. For balancing alone, set redispatch=false."
        )
    return [f"{file.source}: {warning}" for warning in warnings]


def _before_override(file: StudyFile, key: str) -> float:
    given = file.document.get(key, Settings.model_fields[key].default)
    is_overridden = key in file.overrides and isinstance(given, int | float) and given > 0
    return float(given if is_overridden else getattr(file.settings, key))
