"""Charts of what was saved, and when."""

from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from simulator.report import style
from simulator.report.digest import Digest
from simulator.report.summary_text import PART_NAMES, Summary

_BARS = {
    "vss": "saved against<br>planning on the mean",
    "vss_over_quantile": "saved against<br>the quantile policy",
    "evpi": "perfect foresight<br>would save further",
}


def savings(summary: Summary) -> Any:
    """Each saving with its interval, over the parts that it comes from."""
    shown = {label: summary[key] for key, label in _BARS.items() if summary[key]}
    title = "$ over the run (a part left of zero cost more)"
    if not shown:
        title = "realized cost ($)"
        shown = {name: {"parts": each["cost_parts"]} for name, each in summary["policies"].items()}
    rows, labels = list(shown.values()), list(shown)
    traces = [
        go.Bar(
            y=labels,
            x=[row["parts"][part] for row in rows],
            name=PART_NAMES.get(part, part),
            orientation="h",
            width=0.55,
            marker_color=style.PART_COLOURS.get(part, style.INK),
            hovertemplate="%{x:$,.0f}",
        )
        for part in rows[0]["parts"]
        if any(abs(row["parts"][part]) >= 0.5 for row in rows)
    ]
    if "value" in rows[0]:
        traces.append(
            go.Scatter(
                y=labels,
                x=[row["value"] for row in rows],
                error_x=style.error_bars(rows) | {"thickness": 2.5, "color": style.INK},
                name="net" + ", with 95% interval" * (rows[0]["low"] is not None),
                mode="markers",
                marker={
                    "symbol": "diamond",
                    "size": 13,
                    "color": "white",
                    "line": {"width": 2.5, "color": style.INK},
                },
                hovertemplate="%{x:$,.0f}",
            )
        )
    if "value" in rows[0] and (expected := summary.get("expected")):
        means = [expected[key] for key in _BARS if expected[key]]
        traces.append(
            go.Scatter(
                y=labels,
                x=[mean["value"] for mean in means],
                name="on average",
                mode="markers",
                marker={"symbol": "line-ns", "size": 26, "line": {"width": 3, "color": style.INK}},
                hovertemplate="%{x:$,.0f}",
            )
        )
    legend = {"orientation": "h", "y": 1.0, "yanchor": "bottom"}
    made = style.figure(traces, title, "", barmode="relative", legend=legend)
    return made.update_yaxes(autorange="reversed").update_xaxes(tickformat="$,~s")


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
