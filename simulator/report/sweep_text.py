"""A sweep's figures as words and table rows, for the terminal and for pages alike."""

from typing import Any

from simulator.evaluation.verdicts import ABOVE, TOO_FEW
from simulator.report.amounts import about, between, counted, dollars, share
from simulator.report.summary_text import Rows, Summary

_HEADLINE_MEASURES = ("total_cost", "value_of_flexibility", "expected_value_of_flexibility")
_GROUNDS = {"gap_cost": "solver's gap", "from_assumed_prices": "at assumed prices"}


def rows(summary: Summary) -> Rows:
    """The headline measures: the comparisons, and the first policy's cost and flexibility."""
    table = summary["table"]
    first = table[0]["policy"] if table else ""
    grounds = {key: words for key, words in _GROUNDS.items() if any(row[key] for row in table)}
    cells = [
        [
            *(str(row[axis]) for axis in summary["axes"]),
            f"{row['measure']} ({first})" if row["policy"] else row["measure"],
            (about if row["verdict"] else dollars)(row["value"]),
            "" if row["percent_of_baseline"] is None else share(row["percent_of_baseline"]),
            *("" if row[key] is None else about(row[key]) for key in grounds),
            _interval(row),
            row["interval"],
        ]
        for row in table
        if not row["policy"] or (row["policy"] == first and row["measure"] in _HEADLINE_MEASURES)
    ]
    return [
        *summary["axes"],
        "measure",
        "mean",
        "of cost",
        *grounds.values(),
        "95% interval",
        "across",
    ], cells


def notes(summary: Summary) -> list[str]:
    table = summary["table"]
    lines = []
    if any(row["from_assumed_prices"] for row in table):
        lines.append(
            "At assumed prices: what was saved on balancing, shedding, spill and the like, whose "
            "prices the study assumes. Fuel may offset it."
        )
    within = {row["point"] for row in table if 0 < abs(row["value"]) <= (row["gap_cost"] or 0)}
    if within:
        lines.append(f"At {counted(len(within), 'point')}, a saving is within the solver's gap.")
    return lines


def failure_line(failure: dict[str, Any]) -> str:
    keys = ", ".join(f"{key}={value}" for key, value in failure["keys"].items())
    replication = f", replication {failure['replication']}" if failure["replication"] else ""
    return f"Point {failure['point']} ({keys}){replication} failed: {failure['error']}"


def answer(summary: Summary) -> str:
    """The range of each headline saving, and at how many points it has a verdict above zero."""
    first = summary["table"][0]["policy"] if summary["table"] else ""
    subjects = {
        ("value_of_flexibility", first): f"Under the {first} policy, flexibility saved {{}}",
        ("expected_value_of_flexibility", first): "With each hour's wind drawn again, it saved {}",
        ("vss", ""): "Stochastic dispatch saved {} against planning on the mean",
        ("vss_over_quantile", ""): "It saved {} against the quantile policy",
    }
    sentences = []
    for key, subject in subjects.items():
        own = [r for r in summary["table"] if (r["measure"], r["policy"]) == key]
        if key[1]:
            own = [row for row in own if row["point"] not in summary["inflexible_points"]]
        if own:
            ends = min(r["value"] for r in own), max(r["value"] for r in own)
            sure = sum(row["verdict"] == ABOVE for row in own)
            sentences.append(
                subject.format(" to ".join(dict.fromkeys(map(about, ends))))
                + f" (above zero with 95% confidence at {sure} of {counted(len(own), 'point')})."
            )
    if summary["failures"]:
        sentences.append(f"{counted(len(summary['failures']), 'run')} failed.")
    return " ".join(sentences) or "The sweep compares costs only; see the chart."


def _interval(row: dict[str, Any]) -> str:
    if row["verdict"] == TOO_FEW:
        return TOO_FEW if row["value"] else ""
    return "" if row["low"] is None else between(row["low"], row["high"])
