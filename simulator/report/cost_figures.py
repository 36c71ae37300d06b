"""Charts of what was saved, and when."""

from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from simulator.report import first_screen, style
from simulator.report.amounts import about
from simulator.report.digest import Digest
from simulator.report.summary_text import PART_NAMES, Summary


def savings(summary: Summary) -> Any:
    """A bar for each comparison; with nothing to compare, for each part of the cost."""
    if not (comparisons := first_screen.shown(summary)):
        return _by_part({n: t["cost_parts"] for n, t in summary["policies"].items()}, "cost ($)")
    colours = style.policy_colours(list(summary["policies"]))
    bars = _bars(
        [f"{style.text(c['policy'])} over<br>{style.text(c['baseline'])}" for c in comparisons],
        [0.0 if first_screen.is_nothing(each) else each["value"] for each in comparisons],
        [colours[each["policy"]] for each in comparisons],
    )
    return _as_bar_chart({"": [bars]}, "saved in this run ($)", len(comparisons))


def parts(summary: Summary) -> Any:
    """None with nothing to compare."""
    shown = {first_screen.label(c): c["parts"] for c in first_screen.shown(summary)}
    return _by_part(shown, "saved ($); left of zero, it cost more") if shown else None


def _by_part(amounts: dict[str, dict[str, float]], title: str) -> Any:
    names = [
        part
        for part in next(iter(amounts.values()))
        if part == "fuel" or any(abs(each[part]) >= 0.5 for each in amounts.values())
    ]
    labels = [PART_NAMES.get(part, part) for part in names]
    colours = [style.PART_COLOURS.get(part, style.INK) for part in names]
    groups = {
        choice: [_bars(labels, [each[part] for part in names], colours)]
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
    return made.update_xaxes(tickformat="$,~s")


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
            yhoverformat="$,.0f",
            **digest.clock(hours * digest.per_hour),
        )
        for name, cost in zip(policies, costs, strict=True)
    ]
    return style.figure(traces, "time (UTC)", title, hovermode="x unified", xaxis_type="date")
