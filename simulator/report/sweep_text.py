"""A sweep's figures as words and table rows, for the terminal and for pages alike."""

from typing import Any

from simulator.evaluation.verdicts import ABOVE, TOO_FEW
from simulator.report.amounts import about, between, dollars, share
from simulator.report.summary_text import Rows, Summary

_HEADLINE_MEASURES = ("total_cost", "value_of_flexibility", "expected_value_of_flexibility")


def rows(summary: Summary) -> Rows:
    """The headline measures: the comparisons, and the first policy's cost and flexibility."""
    table = summary["table"]
    first = table[0]["policy"] if table else ""
    cells = [
        [
            *(str(row[axis]) for axis in summary["axes"]),
            f"{row['measure']} ({first})" if row["policy"] else row["measure"],
            (about if row["verdict"] else dollars)(row["value"]),
            "" if row["percent"] is None else share(row["percent"]),
            _interval(row),
            row["interval"],
        ]
        for row in table
        if not row["policy"] or (row["policy"] == first and row["measure"] in _HEADLINE_MEASURES)
    ]
    return [*summary["axes"], "measure", "mean", "of cost", "95% interval", "across"], cells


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
        own = [r for r in summary["table"] if (r["measure"], r["policy"]) == key and r["value"]]
        if own:
            ends = min(r["value"] for r in own), max(r["value"] for r in own)
            sure = sum(row["verdict"] == ABOVE for row in own)
            sentences.append(
                subject.format(" to ".join(dict.fromkeys(map(about, ends))))
                + f" (above zero with 95% confidence at {sure} of {len(own)} points)."
            )
    if summary["failures"]:
        sentences.append(f"{len(summary['failures'])} run(s) failed.")
    return " ".join(sentences) or "The sweep compares costs only; see the chart."


def _interval(row: dict[str, Any]) -> str:
    if row["verdict"] == TOO_FEW:
        return TOO_FEW if row["value"] else ""
    return "" if row["low"] is None else between(row["low"], row["high"])
