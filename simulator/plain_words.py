"""A summary's figures as words and table rows, for the terminal and for pages alike."""

from typing import Any

Summary = dict[str, Any]

COMPARISON_TITLES = {
    "vss": "VSS: saving over planning on the mean",
    "vss_over_quantile": "Saving over one cautious quantile",
    "evpi": "EVPI: what perfect foresight would add",
}
POLICY_COLUMNS = {
    "total_cost": "realized cost $",
    "planned_cost": "planned cost $",
    "spill_mwh": "spill MWh",
    "shifted_mwh": "shifted MWh",
    "balancing_mwh": "balancing MWh",
    "shed_mwh": "shed MWh",
    "surplus_mwh": "dumped MWh",
}


def dollars(value: float) -> str:
    digits = 2 if 0.005 <= abs(value) < 100 else 0
    return f"{'-' if value <= -0.005 else ''}${abs(value):,.{digits}f}"


def share(percent: float | None) -> str:
    return "n/a" if percent is None else f"{round(percent, 2) + 0.0:.2f}%"


def heading(summary: Summary) -> str:
    hours = summary["hours"]
    length = f"{hours // 24} days" if hours > 24 and hours % 24 == 0 else f"{hours} hours"
    if not summary["finished"]:
        length = f"UNFINISHED, {hours} of {summary['hours_asked']} hours"
    hindsight = ", operated with hindsight" * (summary["operation"] == "hindsight")
    return (
        f"{summary['study']}: {length} from {summary['start']}, {summary['realized']} wind, "
        f"seed {summary['seed']}{hindsight}"
    )


def policy_rows(summary: Summary) -> tuple[list[str], list[list[str]]]:
    policies = summary["policies"]
    keys = [key for key in POLICY_COLUMNS if key != "surplus_mwh"]
    keys += ["surplus_mwh"] * any(totals["surplus_mwh"] >= 0.05 for totals in policies.values())
    rows = [
        [name, *(f"{totals[key]:,.{int(key.endswith('_mwh'))}f}" for key in keys)]
        for name, totals in policies.items()
    ]
    return ["policy", *(POLICY_COLUMNS[key] for key in keys)], rows


def describe(comparison: dict[str, Any]) -> str:
    text = f"{dollars(comparison['value'])} ({share(comparison['percent'])})"
    if comparison["low"] is not None:
        text += f", 95% interval {dollars(comparison['low'])} to {dollars(comparison['high'])}"
    caution = f"; {comparison['caution']}" if comparison["caution"] else ""
    return f"{text}: {comparison['verdict']}{caution}"


def comparison_lines(summary: Summary) -> list[tuple[str, str]]:
    lines = [(title, describe(summary[k])) for k, title in COMPARISON_TITLES.items() if summary[k]]
    title = "In-sample VSS (EEV - RP): what the plans promised"
    if in_sample := summary["in_sample_vss"]:
        lines.append((title, f"{dollars(in_sample['value'])} ({share(in_sample['percent'])})"))
    elif "stochastic" in summary["policies"] and summary["hours"]:
        lines.append((title, "infinite: a plan on the mean cannot meet every scenario"))
    return lines
