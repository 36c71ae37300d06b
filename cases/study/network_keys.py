"""The keys that a network with its own series stands for. The study's own keys win."""

from typing import Any

from cases.common.clock import DAY, HOUR, iso, parse_instant
from cases.common.errors import InputError
from cases.networks.tables import Case

Entry = dict[str, Any]
_LONGEST_DEFAULT_HOURS = 7 * 24
LEAST_HISTORY_DAYS, HISTORY_DAYS = 4, 60


def add_network_keys(document: Entry, case: Case, source: str) -> None:
    """Adding them a second time changes nothing."""
    demand, wind = (document.setdefault(name, {}) for name in ("demand", "wind"))
    if not (isinstance(demand, dict) and isinstance(wind, dict)):
        return  # validation explains it
    keys = case.study_keys
    if "zones" in keys and not demand.keys() & {"file", "zones", "by"}:
        if not keys["zones"]:
            raise InputError(
                f"{case.source} has no load. Give its loads a p_set, under their own names, or set "
                f"demand.file. {' '.join(case.notes)}"
            )
        demand["zones"] = [dict(zone) for zone in keys["zones"]]
        demand.setdefault("in_mw", "peak" not in demand)
    merge_entries(wind, "farms", keys["farms"])
    merge_entries(document, "storage", keys["storage"])
    if any(unit.must_run is False for unit in case.units):
        document.setdefault("commitment", {})
    if case.series:
        _add_period(document, case, source)


def _add_period(document: Entry, case: Case, source: str) -> None:
    series = next(iter(case.series.values()))
    first, end = int(series.starts[0]), int(series.ends[-1])
    step = int(series.ends[0]) - first
    document.setdefault("interval_minutes", 60 if HOUR % step or step % 60 else step // 60)
    history_days = min((end - first) // DAY // 2, HISTORY_DAYS)
    needs_history = case.study_keys["farms"] and document.get("policies") not in (
        "perfect",
        ["perfect"],
    )
    if needs_history and (end - first) // DAY > LEAST_HISTORY_DAYS:
        first += max(history_days, LEAST_HISTORY_DAYS) * DAY
    start = document.setdefault("start", iso(first))
    zone = document.get("timezone")
    start = parse_instant(str(start), zone if isinstance(zone, str) else None, f"{source}: start")
    document.setdefault("days", min(max((end - start) // HOUR, 1), _LONGEST_DEFAULT_HOURS) / 24)


def merge_entries(table: Entry, key: str, found: list[Entry]) -> None:
    """The study's entry of the same name changes the network's. Its others keep their places."""
    own = table.setdefault(key, [])
    if not isinstance(own, list) or not all(isinstance(entry, dict) for entry in own):
        return
    by_name = {str(entry.get("name")): entry for entry in reversed(own)}
    replaced = {
        "file": ("column", "column_capacity_mw", "timezone", "forecast"),
        "quantiles": ("forecast",),
        "mw": ("day_ahead_mw",),
        "load_share": ("mw", "day_ahead_mw"),
    }
    for entry in found:
        if (same := by_name.get(entry["name"])) is None:
            own.append(dict(entry))
            continue
        dropped = {name for given in same for name in replaced.get(given, ())}
        same.update({k: v for k, v in entry.items() if k not in same and k not in dropped})
