"""Time zones and instants. Inside Windshift an instant is whole seconds since 1970, in UTC."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from difflib import get_close_matches
from zoneinfo import ZoneInfo, available_timezones

from cases.common.errors import InputError, excerpt

HOUR, DAY = 3600, 86_400
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_OFFSET = re.compile(r"(?:UTC|GMT)?\s*([+-])(\d{1,2})(?::?([0-5]\d))?", re.IGNORECASE)


def find_zone(name: str) -> tzinfo:
    """An IANA zone such as Europe/Paris, or a fixed offset such as +01:00."""
    if name.upper() in ("UTC", "GMT", "Z"):
        return UTC
    offset = offset_seconds(name)
    if offset is not None:
        return timezone(timedelta(seconds=offset))
    zones = {zone.lower(): zone for zone in sorted(available_timezones())}
    wanted = name.lower().replace(" ", "_")
    if wanted in zones:
        return ZoneInfo(zones[wanted])
    close = [zone for zone in zones if zone.endswith(f"/{wanted}")]
    close += get_close_matches(wanted, zones, n=1)
    hint = f"Did you mean '{zones[close[0]]}'?" if close else "Use one like 'Europe/Paris'."
    raise InputError(f"{excerpt(name)} is not a time zone. {hint}")


def offset_seconds(text: str) -> int | None:
    match = _OFFSET.fullmatch(text.strip())
    if not match or int(match[2]) > 14:
        return None
    return int(f"{match[1]}1") * (int(match[2]) * HOUR + int(match[3] or 0) * 60)


def parse_instant(text: str, zone_name: str | None, where: str) -> int:
    try:
        moment = datetime.fromisoformat(text.strip())
    except ValueError as error:
        raise InputError(
            f"{where}: {excerpt(text)} is not a date. Write it as 2020-04-01 or 2020-04-01T06:00."
        ) from error
    if not 1700 < moment.year < 2200:
        raise InputError(f"{where}: the year of {excerpt(text)} is out of range. Correct it.")
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=find_zone(zone_name or "UTC"))
        if moment.utcoffset() != moment.replace(fold=1).utcoffset():
            raise InputError(
                f"{where}: {text} falls in a clock change in {zone_name}. "
                f"Add its offset, as in {moment.isoformat(timespec='minutes')}."
            )
    return int((moment - _EPOCH).total_seconds())


def to_datetime(instant: float) -> datetime:
    return _EPOCH + timedelta(seconds=int(instant))


def iso(instant: float) -> str:
    return to_datetime(instant).strftime("%Y-%m-%dT%H:%M:%SZ")
