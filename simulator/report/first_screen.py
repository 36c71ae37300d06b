"""A run's answer: one sentence, a row for each comparison, and notes on what they rest on.

The terminal, the notebook and the report all show these.
"""

import math
from typing import Any

from cases.common.errors import listing
from simulator.evaluation.savings import ASSUMED_PARTS, COMPARISONS, RESOLUTION
from simulator.evaluation.verdicts import TOO_FEW, TOO_SHORT, VERDICTS
from simulator.report.amounts import about, between, dollars, give_or_take, share
from simulator.report.summary_text import PART_NAMES, Rows, Summary

Comparison = dict[str, Any]

_ACRONYMS = {COMPARISONS["vss"]: " (VSS)", COMPARISONS["evpi"]: " (EVPI)"}
_SUBJECTS = {"stochastic": "Stochastic dispatch", "perfect": "Perfect foresight"}
_BASELINES = {"deterministic": "planning on the mean", "stochastic": "stochastic dispatch"}
_PRICE_STEP = 0.1
_NOTABLE_SHARE = 0.005  # of the largest part
_LONGER, _LEAST_DAYS = 4, 7


def shown(summary: Summary) -> list[Comparison]:
    """The usual comparisons, and one for each policy that those leave out."""
    chosen, seen = [], set[str]()
    for each in summary["comparisons"]:
        pair = each["baseline"], each["policy"]
        if pair in COMPARISONS.values() or not seen.issuperset(pair):
            chosen.append(each)
            seen.update(pair)
    return chosen


def label(comparison: Comparison) -> str:
    pair = comparison["baseline"], comparison["policy"]
    return f"{pair[1]} over {pair[0]}{_ACRONYMS.get(pair, '')}"


def sentence(summary: Summary) -> str:
    if not summary["comparisons"]:
        costs = [f"{n} cost {dollars(t['total_cost'])}" for n, t in summary["policies"].items()]
        return f"With nothing to compare, {listing(costs)}."
    first = summary["comparisons"][0]
    subject = _SUBJECTS.get(first["policy"], f"The {first['policy']} policy")
    baseline = _BASELINES.get(first["baseline"], f"the {first['baseline']} policy")
    if is_nothing(first):
        return f"{subject} cost the same as {baseline}."
    amount = f"{about(abs(first['value']))} ({share(first['percent'] and abs(first['percent']))})"
    verb = "saved" if first["value"] > 0 else "lost"
    doubt = ", which is within the solver's gap" if first.get("is_within_gaps") else ""
    return f"{subject} {verb} {amount} against {baseline} in this run{doubt}."


def table(summary: Summary, comparisons: list[Comparison]) -> Rows:
    header = ["saving of", "this run", "of cost"]
    rows = [
        [label(c), "$0" if is_nothing(c) else about(c["value"]), share(c["percent"])]
        for c in comparisons
    ]
    if "commitment" in summary:
        header.append("solver's gap")
        for row, each in zip(rows, comparisons, strict=True):
            row.append(about(each["gap_cost"]) + (", larger" if each["is_within_gaps"] else ""))
    elif summary["expected"]:
        header.append("wind redrawn")
        for row, each in zip(rows, comparisons, strict=True):
            row.append(redrawn(each["expected"]))
    for row, each in zip(rows, comparisons, strict=True):
        row.append(other_periods(each))
    return [*header, "other such periods (95%)"], rows


def redrawn(expected: dict[str, Any]) -> str:
    return give_or_take(expected["value"], expected["low"], expected["high"])


def other_periods(saving: dict[str, Any]) -> str:
    if saving["verdict"] in VERDICTS:
        return between(saving["low"], saving["high"])
    return "too short a run to tell" if saving["verdict"] == TOO_SHORT else TOO_FEW


def notes(summary: Summary, command: str = "repeat the command with") -> list[str]:
    """`command` is the run's own, without its length."""
    lines = _expected_of_commitment(summary)
    if not (comparisons := shown(summary)):
        return lines
    lines += [] if is_nothing(comparisons[0]) else [_rests_on(comparisons[0])]
    lines += [line for each in comparisons if (line := _rests_on_the_end(each))]
    if "commitment" in summary:
        lines.append(
            "Solver's gap: the most that better schedules could have saved the costlier policy. "
            "Where it is larger, it could explain the difference."
        )
    elif expected := summary["expected"]:
        caution = f" But {expected['caution']}." if expected["caution"] else ""
        lines.append(
            "Wind redrawn: the same plans' mean saving when only the wind within each hour is "
            f"drawn again.{caution}"
        )
    if untold := [each for each in comparisons if each["verdict"] not in VERDICTS]:
        days = max(_LONGER * math.ceil(summary["hours"] / 24), _LEAST_DAYS)
        why = f"For {label(untold[0])}, {untold[0]['caution']}. " if untold[0]["caution"] else ""
        more = ", if the series reach that far" if summary["realized"] == "recorded" else ""
        lines.append(f"{why}To see more events{more}: {command} --days {days} --resume")
    return lines


def details(summary: Summary) -> list[str]:
    """What the plans expected, which is no claim about the system."""
    lines = []
    if in_sample := summary["in_sample_vss"]:
        whose = "their own scenarios the plans"
        if "commitment" in summary:
            whose = "its own scenarios the hourly dispatch alone, with the commitment given,"
        lines.append(
            f"On {whose} expected a VSS (EEV - RP) of "
            f"{about(in_sample['value'])} ({share(in_sample['percent'])})."
        )
    elif "stochastic" in summary["policies"] and summary["hours"]:
        lines.append("The in-sample VSS is infinite: a plan on the mean fails in some scenario.")
    if "commitment" in summary and (expected := summary["expected"]) and summary["comparisons"]:
        first = summary["comparisons"][0]
        lines.append(
            f"With only the wind within each hour drawn again, the saving of {label(first)} is "
            f"{redrawn(first['expected'])}; {expected['caution']}."
        )
    return lines


def _expected_of_commitment(summary: Summary) -> list[str]:
    if not (expected := summary.get("commitment", {}).get("expected_vss")):
        return []
    has_spread = expected["low"] < expected["high"]
    spread = f" (95%: {between(expected['low'], expected['high'])})" * has_spread
    return [
        f"On fresh day-ahead scenarios, stochastic commitment was expected to save "
        f"{about(expected['value'])}{spread} over committing on the mean. That holds if the "
        "forecast model is right, and to within the solver's gap."
    ]


def _rests_on(saving: Comparison) -> str:
    parts, value = saving["parts"], saving["value"]
    least = _NOTABLE_SHARE * max(map(abs, parts.values()))
    assumed = [part for part in ASSUMED_PARTS if abs(parts.get(part, 0.0)) > least]
    if not assumed:
        return f"The {about(value)} does not rest on an assumed price, such as that of shedding."
    assumed.sort(key=lambda part: -abs(parts[part]))
    names = [PART_NAMES.get(part, part) for part in assumed]
    amounts = [f"{name} {about(parts[p])}" for name, p in zip(names, assumed, strict=True)]
    return (
        f"Of the {about(value)}, {about(saving['from_assumed_prices'])} comes from assumed prices "
        f"({', '.join(amounts)}). To first order, with the same plans, "
        f"{_PRICE_STEP:.0%} more for {names[0]} makes the saving "
        f"{about(value + _PRICE_STEP * parts[assumed[0]])}."
    )


def _rests_on_the_end(saving: Comparison) -> str | None:
    carried = saving["parts"].get("carried", 0.0)
    if is_nothing(saving) or carried / saving["value"] < 0.5:
        return None
    return (
        f"For {label(saving)}, {about(carried)} of the {about(saving['value'])} is the value put "
        "on energy left stored or deferred at the end. That estimate could explain the difference; "
        "it matters less in a longer run."
    )


def is_nothing(saving: Comparison) -> bool:
    return abs(saving["percent"] or saving["value"]) <= 100 * RESOLUTION
