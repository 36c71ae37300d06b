"""A summary's figures as words and table rows, for the terminal and for pages alike."""

from typing import Any

Summary = dict[str, Any]

COMPARISON_TITLES = {
    "vss": "VSS: saving over planning on the mean",
    "vss_over_quantile": "Saving over one cautious quantile",
    "evpi": "EVPI: what perfect foresight would add",
}
PART_NAMES = {"shed": "shedding", "shift": "shifting", "carried": "energy carried on"}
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
    headings = ["policy", *(POLICY_COLUMNS[key] for key in keys)]
    if any(totals["cost_parts"].get("carried") for totals in policies.values()):
        headings.insert(2, "of it, carried on $")
        for row, totals in zip(rows, policies.values(), strict=True):
            row.insert(2, f"{round(totals['cost_parts']['carried']):,}")
    return headings, rows


def tail_rows(summary: Summary) -> tuple[list[str], list[list[str]]]:
    columns = {
        "tail_hourly_cost": "worst 5% of hours",
        "tail_recourse_cost": "worst 5% by recourse",
        "max_hourly_cost": "worst hour",
    }
    rows = [
        [name, *(dollars(totals[key]) for key in columns)]
        for name, totals in summary["policies"].items()
    ]
    return ["$ an hour", *columns.values()], rows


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


def sweep_rows(summary: Summary) -> tuple[list[str], list[list[str]]]:
    """The headline measures: the comparisons, and the first policy's cost and flexibility."""
    table = summary["table"]
    first = table[0]["policy"] if table else ""
    rows = [
        [
            *(str(row[axis]) for axis in summary["axes"]),
            f"{row['measure']} ({first})" if row["policy"] else row["measure"],
            dollars(row["value"]),
            "" if row["percent"] is None else share(row["percent"]),
            "" if row["low"] is None else f"{dollars(row['low'])} to {dollars(row['high'])}",
            row["interval"],
        ]
        for row in table
        if not row["policy"]
        or (row["policy"] == first and row["measure"] in ("total_cost", "value_of_flexibility"))
    ]
    return [*summary["axes"], "measure", "mean", "of cost", "95% interval", "across"], rows


def failure_line(failure: dict[str, Any]) -> str:
    keys = ", ".join(f"{key}={value}" for key, value in failure["keys"].items())
    replication = f", replication {failure['replication']}" if failure["replication"] else ""
    return f"Point {failure['point']} ({keys}){replication} failed: {failure['error']}"


def answer(summary: Summary) -> str:
    """What stochastic dispatch saved against each baseline, and how sure that is."""
    baselines = {"vss": "planning on the mean", "vss_over_quantile": "a cautious quantile"}
    clauses = [_saving(summary[key], name) for key, name in baselines.items() if summary[key]]
    if not clauses:
        costs = (
            f"{name} cost {dollars(t['total_cost'])}" for name, t in summary["policies"].items()
        )
        return f"No baseline was run against stochastic dispatch: {', '.join(costs)}."
    parts = (summary["vss"] or summary["vss_over_quantile"])["parts"]
    best = max(parts, key=lambda part: parts[part])
    where = "Against the mean, it" if clauses[1:] else "It"
    source = f" {where} gained most on the cost of {PART_NAMES.get(best, best)}." * (
        parts[best] >= 0.5
    )
    return f"Stochastic dispatch {', and '.join(clauses)}.{source}"


def _saving(comparison: dict[str, Any], baseline: str) -> str:
    value, low, high = (comparison[key] for key in ("value", "low", "high"))
    sureness = "too short a run to say how sure"
    if low is not None:
        sureness = f"95% interval {dollars(low)} to {dollars(high)}"
        sureness += f", {comparison['verdict']}" * comparison["verdict"].startswith("not")
    size = f"{dollars(abs(value))} against {baseline} ({share(comparison['percent'])}; {sureness})"
    return f"{'saved' if value >= 0 else 'lost'} {size}"


def sweep_answer(summary: Summary) -> str:
    """The range of each headline saving, and at how many points it is surely above zero."""
    first = summary["table"][0]["policy"] if summary["table"] else ""
    subjects = {
        ("value_of_flexibility", first): f"Under the {first} policy, flexibility saved {{}}",
        ("vss", ""): "Stochastic dispatch saved {} against planning on the mean",
        ("vss_over_quantile", ""): "It saved {} against a cautious quantile",
    }
    sentences = []
    for key, subject in subjects.items():
        rows = [r for r in summary["table"] if (r["measure"], r["policy"]) == key and r["value"]]
        if rows:
            ends = min(r["value"] for r in rows), max(r["value"] for r in rows)
            sure = sum(row["low"] is not None and row["low"] > 0 for row in rows)
            sentences.append(
                subject.format(" to ".join(dict.fromkeys(map(dollars, ends))))
                + f" (95% interval above zero at {sure} of {len(rows)} points)."
            )
    failed = [f"{len(summary['failures'])} run(s) failed."] * bool(summary["failures"])
    return " ".join(sentences + failed) or "The sweep compares costs only; see the chart."
