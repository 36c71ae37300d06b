"""Charts of what was saved, and when."""

import textwrap
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from simulator.evaluation.verdicts import VERDICTS
from simulator.report import first_screen, style
from simulator.report.amounts import about
from simulator.report.digest import Digest
from simulator.report.summary_text import PART_NAMES, Summary


def savings(summary: Summary) -> Any:
    """A bar for each comparison; with nothing to compare, for each part of the cost."""
    if not (comparisons := first_screen.answers(summary)):
        return _by_part({n: t["cost_parts"] for n, t in summary["policies"].items()}, "cost ($)")
    colours = style.policy_colours(list(summary["policies"]))
    bars = _bars(
        [
            "<br>".join(map(style.text, textwrap.wrap(first_screen.label(c), 24)))
            for c in comparisons
        ],
        [0.0 if first_screen.is_nothing(each) else each["value"] for each in comparisons],
        [style.GREY if "label" in each else colours[each["policy"]] for each in comparisons],
    )
    # An interval is for other such periods, so it need not be centred on this run's saving.
    sound = [(y, c) for y, c in zip(bars.y, comparisons, strict=True) if c["verdict"] in VERDICTS]
    intervals = go.Scatter(
        x=[x for _, each in sound for x in (each["low"], each["high"], None)],
        y=[y for label, _ in sound for y in (label, label, None)],
        mode="lines+markers",
        marker={"symbol": "line-ns-open", "size": 10, "color": style.INK},
        hoverinfo="x",
    )
    if sound:
        bars.update(text=None, hoverinfo="x")
    title = "saved ($)" + ", with 95% intervals" * bool(sound)
    return _as_bar_chart({"": [bars, *[intervals] * bool(sound)]}, title, len(comparisons))


def parts(summary: Summary) -> Any:
    """None with nothing to compare."""
    shown = {first_screen.label(c): c["parts"] for c in first_screen.answers(summary)}
    return _by_part(shown, "saved ($); left of zero, it cost more") if shown else None


def _by_part(amounts: dict[str, dict[str, float]], title: str) -> Any:
    names = [
        part
        for part in dict.fromkeys(part for each in amounts.values() for part in each)
        if part == "fuel" or any(abs(each.get(part, 0.0)) >= 0.5 for each in amounts.values())
    ]
    labels = [PART_NAMES.get(part, part) for part in names]
    colours = [style.PART_COLOURS.get(part, style.INK) for part in names]
    groups = {
        choice: [_bars(labels, [each.get(part, 0.0) for part in names], colours)]
        for choice, each in amounts.items()
    }
    return _as_bar_chart(groups, title, len(names))


def _bars(labels: list[str], values: list[float], colours: list[str]) -> Any:
    return go.Bar(
        y=labels,
        x=values,
        text=[about(value) for value in values],
        textposition="auto",
        textangle=0,
        constraintext="none",
        cliponaxis=False,
        orientation="h",
        marker_color=[style.faded(colour, 0.55) for colour in colours],
        textfont_color=style.INK,
        hoverinfo="text",
    )


def _as_bar_chart(groups: dict[str, style.Traces], title: str, bars: int) -> Any:
    top = 45 if len(groups) > 1 else 10
    made = style.with_choices(groups, title, "", showlegend=False, height=60 + top + 42 * bars)
    made.update_layout(margin_t=top).update_yaxes(autorange="reversed", ticksuffix=" ")
    return made.update_xaxes(tickformat=",.12~r")


def cumulative(digest: Digest, hourly: pd.DataFrame) -> Any:
    policies, colours = digest.policies, style.policy_colours(digest.policies)
    costs = hourly["cost"].to_numpy().reshape(-1, len(policies)).T
    title = "cumulative cost ($)"
    if len(policies) > 1:
        base = policies.index("stochastic") if "stochastic" in policies else 0
        costs, title = costs - costs[base], f"cumulative cost above {policies[base]} ($)"
    hours = max(digest.stride // digest.per_hour, 1)
    traces = [
        go.Scatter(
            y=np.concatenate([[0], cost.cumsum()])[::hours].astype("float32"),
            name=name,
            mode="lines",
            line_color=colours[name],
            yhoverformat=",.0f",
            **digest.clock(hours * digest.per_hour),
        )
        for name, cost in zip(policies, costs, strict=True)
    ]
    return style.figure(
        traces, f"time ({digest.zone_title})", title, hovermode="x unified", xaxis_type="date"
    )
