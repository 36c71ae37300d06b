"""A sweep's report: each measure as curves with their intervals."""

from dataclasses import replace
from typing import Any

import plotly.graph_objects as go
import tomli_w

from simulator.report import style, sweep_text
from simulator.report.page import Page, Section, in_money
from simulator.report.run_page import data_section
from simulator.report.summary_text import Summary
from simulator.sweeps.results import StoredSweep

_MEASURES = {
    "value_of_flexibility": ("The value of flexibility", "saving against no flexibility ($)"),
    "expected_value_of_flexibility": (
        "The value of flexibility, with each hour's wind drawn again",
        "saving against no flexibility ($)",
    ),
    "expected_vss": ("The VSS, with each hour's wind drawn again", "saving ($)"),
    "vss": ("Saved against planning on the mean (VSS)", "saving ($)"),
    "vss_over_quantile": ("Saved against the quantile policy", "saving ($)"),
    "evpi": ("What perfect foresight would add (EVPI)", "saving ($)"),
    "total_cost": ("Realized cost", "cost ($)"),
    "tail_recourse_cost": ("Risk: recourse cost in the worst 5% of hours", "cost ($ an hour)"),
    "spill_mwh": ("Wind spilled", "energy (MWh)"),
    "shed_mwh": ("Load shed", "energy (MWh)"),
}
_TITLES = {"frontier": "Cost against risk, out of sample"} | {k: v[0] for k, v in _MEASURES.items()}
_DASHES = ("solid", "dash", "dot", "dashdot", "longdash")
_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "x", "star", "cross")


def sweep_figures(summary: Summary) -> dict[str, Any]:
    present = {row["measure"] for row in summary["table"]}
    figures = {measure: _curves(summary, measure) for measure in _MEASURES if measure in present}
    has_risk = "risk.weight" in summary["axes"] and any(
        r["policy"] == "cvar" for r in summary["table"]
    )
    figures = {"frontier": _frontier(summary), **figures} if has_risk else figures
    return {name: in_money(figure, summary["currency"]) for name, figure in figures.items()}


def _frontier(summary: Summary) -> Any:
    """Realized cost against realized risk. Policies that ignore the weight are single points."""
    others = [axis for axis in summary["axes"] if axis != "risk.weight"]
    tails = {
        (r["point"], r["policy"]): r
        for r in summary["table"]
        if r["measure"] == "tail_recourse_cost"
    }
    curves: dict[tuple[str, str], list[dict[str, Any]]] = {}
    for row in (row for row in summary["table"] if row["measure"] == "total_cost"):
        curve = curves.setdefault((row["policy"], "".join(f", {k} = {row[k]}" for k in others)), [])
        curve += [row] * (row["policy"] == "cvar" or not curve)
    colours = style.policy_colours([policy for policy, _ in curves])
    traces = []
    for (policy, label), curve in curves.items():
        curve.sort(key=lambda row: row["risk.weight"])
        risks = [tails[row["point"], policy] for row in curve]
        trace = go.Scatter(
            x=[row["value"] for row in risks],
            y=[row["value"] for row in curve],
            text=[f"weight {row['risk.weight']:g}" * (policy == "cvar") for row in curve],
            error_x=style.error_bars(risks),
            name=style.text(policy + label),
            mode="lines+markers+text",
            textposition="top right",
            marker={"color": colours[policy], "size": 10},
        )
        traces.append(trace)
    return style.figure(
        traces, "recourse cost in the worst 5% of hours ($ an hour)", "realized cost ($)"
    )


def _curves(summary: Summary, measure: str) -> Any:
    """The longest axis runs along x. The others, and the policy, tell the curves apart."""
    rows = [row for row in summary["table"] if row["measure"] == measure]
    *others, axis = sorted(summary["axes"] or ["point"], key=lambda a: len({r[a] for r in rows}))
    curves: dict[str, dict[str, list[dict[str, Any]]]] = {}
    for row in rows:
        label = ", ".join(f"{key} = {row[key]}" for key in others)
        curves.setdefault(row["policy"], {}).setdefault(label, []).append(row)
    colours = style.policy_colours(list(curves))
    is_numeric = all(type(row[axis]) in (int, float) for row in rows)
    groups: dict[str, style.Traces] = {}
    for policy, by_label in curves.items():
        for count, (label, points) in enumerate(by_label.items()):
            points = sorted(points, key=lambda row: row[axis]) if is_numeric else points
            trace = go.Scatter(
                x=[row[axis] if is_numeric else style.text(row[axis]) for row in points],
                y=[row["value"] for row in points],
                error_y=style.error_bars(points),
                name=style.text(label or policy or "mean and 95% interval"),
                mode="lines+markers" if is_numeric else "markers",
                line={
                    "color": colours[policy] if policy else style.INK,
                    "dash": _DASHES[count % 5],
                },
                marker={"symbol": _SYMBOLS[count % 7], "size": 9},
                yhoverformat=",.1f",
            )
            groups.setdefault(policy if others else "", []).append(trace)
    titles = {
        "flexibility": "flexibility (± share of demand)",
        "penetration": "wind (share of installed capacity)",
    }
    return style.with_choices(groups, titles.get(axis, style.text(axis)), _MEASURES[measure][1])


def summary_page(summary: Summary) -> Page:
    title = (
        f"{summary['study']}: {summary['points']} points × {summary['replications']} replications"
    )
    title += "" if summary["finished"] else ", UNFINISHED"
    table = Section("", table=sweep_text.rows(summary), items=sweep_text.notes(summary))
    return Page(title, sweep_text.answer(summary), [table], currency=summary["currency"])


def sweep_page(results: StoredSweep) -> Page:
    summary = results.summary
    page = summary_page(summary)
    charts = [Section(_TITLES[name], figure=f) for name, f in sweep_figures(summary).items()]
    first = next(point for point in results.info.points if point.settings)
    versions = next((o.versions for o in results.outcomes.values() if o.versions), {})
    hashes = {name: h for point in results.info.points for name, h in point.input_hashes.items()}
    problems = [*map(sweep_text.failure_line, summary["failures"]), *summary["warnings"]]
    rest = [
        replace(page.sections[0], title="The numbers"),
        Section("The study", "At the first point.", code=tomli_w.dumps(first.settings)),
        data_section(hashes, versions),
        Section("Failures and warnings", "" if problems else "None.", items=problems),
        Section("Audit", "Every hour of every run in the table passed the audit as it was run."),
    ]
    return replace(page, sections=charts + rest)
