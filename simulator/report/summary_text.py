"""A summary's figures as words and table rows, for the terminal and for pages alike."""

import math
from typing import Any

Summary = dict[str, Any]

COMPARISON_TITLES = {
    "vss": "VSS: saving over planning on the mean",
    "vss_over_quantile": "Saving over the quantile policy",
    "evpi": "EVPI: what perfect foresight would add",
}
_BASELINES = {"vss": "planning on the mean", "vss_over_quantile": "the quantile policy"}
PART_NAMES = {
    "shed": "shedding",
    "shift": "shifting",
    "start": "starts",
    "redispatch": "premiums",
    "carried": "energy carried on",
}
_HEADLINE_MEASURES = ("total_cost", "value_of_flexibility", "expected_value_of_flexibility")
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


def reliability_rows(summary: Summary) -> tuple[list[str], list[list[str]]] | None:
    """With outages, or reserves that are deployed."""
    policies = summary["policies"]
    columns = {"shed_mwh": "unserved MWh", "hours_with_shedding": "hours with shedding"}
    if any("reserve_deployed_mwh" in totals for totals in policies.values()):
        columns |= {
            f"reserve_{n}_mwh": f"{'reserve ' * (n == 'held')}{n} MWh"
            for n in ("held", "deployed", "short")
        }
    elif "outages" not in summary:
        return None
    rows = [
        [name, *(f"{totals[key]:,.{int(key.endswith('_mwh'))}f}" for key in columns)]
        for name, totals in policies.items()
    ]
    return ["policy", *columns.values()], rows


def outage_line(summary: Summary) -> str:
    if not (outages := summary.get("outages")):
        return ""
    return (
        f"Every policy met the same outages: {outages['failures']:,} failure(s), and "
        f"{outages['unit_hours_out']:,} unit-hour(s) out of service."
    )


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
    caution = f"; {comparison['caution']}" if comparison.get("caution") else ""
    return f"{text}: {comparison['verdict']}{caution}"


def comparison_lines(summary: Summary) -> list[tuple[str, list[str]]]:
    """Each comparison's title, and what is known of it."""
    lines, expected = [], summary.get("expected")
    for key, title in COMPARISON_TITLES.items():
        if saving := summary[key]:
            answers = _three_answers(saving, expected[key]) if expected else [describe(saving)]
            lines.append((title, answers + parts_and_gaps(saving)))
    title = "In-sample VSS (EEV - RP): what the plans promised"
    if in_sample := summary["in_sample_vss"]:
        why = "It differs because the plans cost their own scenarios, each known in advance."
        lines.append(
            (title, [f"{dollars(in_sample['value'])} ({share(in_sample['percent'])}). {why}"])
        )
    elif "stochastic" in summary["policies"] and summary["hours"]:
        lines.append((title, ["infinite: a plan on the mean cannot meet every scenario"]))
    return lines


def parts_and_gaps(saving: dict[str, Any]) -> list[str]:
    """With commitment only."""
    if "gap_cost" not in saving:
        return []
    parts = (
        f"{PART_NAMES.get(p, p)} {dollars(v)}" for p, v in saving["parts"].items() if abs(v) >= 0.5
    )
    explains = "could explain it" if saving["is_within_gaps"] else "are smaller"
    return (
        [
            f"of it: {', '.join(parts) or 'nothing'}",
            f"the two policies' proven gaps come to {dollars(saving['gap_cost'])}, and {explains}",
        ]
        if saving["value"]
        else []
    )


def _three_answers(realized: dict[str, Any], expected: dict[str, Any]) -> list[str]:
    others = realized["verdict"]
    if realized["low"] is not None:
        others = f"95% interval {dollars(realized['low'])} to {dollars(realized['high'])}: {others}"
    return [
        f"on this wind: {dollars(realized['value'])} ({share(realized['percent'])})",
        f"on average: {describe(expected)}",
        f"in other such periods: {others}" + f"; {realized['caution']}" * bool(realized["caution"]),
    ]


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
        if not row["policy"] or (row["policy"] == first and row["measure"] in _HEADLINE_MEASURES)
    ]
    return [*summary["axes"], "measure", "mean", "of cost", "95% interval", "across"], rows


def failure_line(failure: dict[str, Any]) -> str:
    keys = ", ".join(f"{key}={value}" for key, value in failure["keys"].items())
    replication = f", replication {failure['replication']}" if failure["replication"] else ""
    return f"Point {failure['point']} ({keys}){replication} failed: {failure['error']}"


def answer(summary: Summary) -> str:
    """What stochastic dispatch saved, what it would save on average, and how sure that is."""
    keys = [key for key in _BASELINES if summary[key]]
    if not keys:
        costs = (
            f"{name} cost {dollars(t['total_cost'])}" for name, t in summary["policies"].items()
        )
        return f"No baseline was run against stochastic dispatch: {', '.join(costs)}."
    saved = [f"{_saved(summary[key]['value'])} against {_BASELINES[key]}" for key in keys]
    saved[0] += f" ({share(summary[keys[0]]['percent'])} of the cost)"
    sentences = [f"Stochastic dispatch {', and '.join(saved)}."]
    if expected := summary.get("expected"):
        means = " and ".join(_give_or_take(expected[key]) for key in keys)
        doubt = ", if the wind model is right" * bool(expected["caution"])
        sentences.append(f"On average over fresh wind, the same plans would save {means}{doubt}.")
    sentences.append(_sureness(summary, keys))
    if within := [_BASELINES[key] for key in keys if summary[key].get("is_within_gaps")]:
        sentences.append(
            f"The solver's gaps could explain the result against {' and '.join(within)}."
        )
    return " ".join(sentences)


def _saved(value: float) -> str:
    return f"{'saved' if value >= 0 else 'lost'} {dollars(abs(value))}"


def _give_or_take(saving: dict[str, Any]) -> str:
    """To the second digit of its margin."""
    half = (saving["high"] - saving["low"]) / 2
    digits = 1 - math.floor(math.log10(max(half, 0.1)))
    return f"{dollars(round(saving['value'], digits))} ± {dollars(round(half, digits))}"


def _sureness(summary: Summary, keys: list[str]) -> str:
    if summary[keys[0]]["low"] is None:
        return "It is too short a run to say how sure that is of other periods."
    subjects = ["the first", "the second"] if keys[1:] else ["this"]
    clauses = [
        f"{subject} {_outlook(summary[key])}" for subject, key in zip(subjects, keys, strict=True)
    ]
    return f"For other such periods, {'; '.join(clauses)}."


def _outlook(comparison: dict[str, Any]) -> str:
    if not comparison["verdict"].startswith("not"):
        return f"is a {'saving' if comparison['low'] > 0 else 'loss'} with 95% confidence"
    days = comparison.get("days_to_settle")
    if not days:
        return "is not distinguishable from zero"
    length = "over ten years" if days > 3650 else f"about {days:,} days"
    return f"is not distinguishable from zero, and a run of {length} would settle it"


def sweep_answer(summary: Summary) -> str:
    """The range of each headline saving, and at how many points it is surely above zero."""
    first = summary["table"][0]["policy"] if summary["table"] else ""
    subjects = {
        ("value_of_flexibility", first): f"Under the {first} policy, flexibility saved {{}}",
        ("expected_value_of_flexibility", first): "On average over fresh wind, it would save {}",
        ("vss", ""): "Stochastic dispatch saved {} against planning on the mean",
        ("vss_over_quantile", ""): "It saved {} against the quantile policy",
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
