"""One look for every chart. The colours are Okabe and Ito's, which suit colour-blind readers."""

import html
import re
from collections.abc import Mapping, Sequence
from typing import Any

import plotly.graph_objects as go

from simulator.evaluation.verdicts import TOO_FEW

BLUE, ORANGE, GREEN, PINK = "#0072B2", "#E69F00", "#009E73", "#CC79A7"
SKY, VERMILION, YELLOW, GREY, INK = "#56B4E9", "#D55E00", "#F0E442", "#999999", "#222222"
SERIES = (BLUE, ORANGE, GREEN, PINK, SKY, VERMILION, GREY, INK)
_POLICY_COLOURS = {
    "stochastic": BLUE,
    "deterministic": ORANGE,
    "quantile": GREEN,
    "perfect": PINK,
    "cvar": "#332288",
    "robust": "#882255",
}
_OTHER_POLICY_COLOURS = ("#999933", "#44AA99", "#117733", INK)
# Cost parts avoid the policies' colours, so that a colour never means two things.
PART_COLOURS = {
    "fuel": GREY, "balancing": VERMILION, "spill": SKY, "shift": YELLOW, "shed": "#661100",
    "surplus": "#DDCC77", "cycling": "#AA4499", "carried": "#CCCCCC",
    "start": "#332288", "reserves": "#44AA99", "redispatch": "#999933", "co2": "#555555",
    "constraints": "#882255",
}  # fmt: skip
# Paul Tol's muted scheme, less the colours of wind, balancing and storage.
UNIT_COLOURS = (
    "#332288",
    "#DDCC77",
    "#117733",
    "#CC6677",
    "#44AA99",
    "#882255",
    "#999933",
    "#BBBBBB",
)
# The field's usual ones, by the first of these words that a fuel's name holds.
_FUEL_COLOURS = {
    "solar": "#F9D002", "pv": "#F9D002", "wind": SKY, "hydro": "#298C81", "water": "#298C81",
    "ror": "#3DBFB0", "lignite": "#826837", "coal": "#404040", "nuclear": "#8E5EA2",
    "ct": "#F0955A", "ocgt": "#F0955A", "gas": "#D9622B", "ccgt": "#D9622B", "ng": "#D9622B",
    "oil": "#9A9A9A", "biomass": "#6A9A23", "geothermal": "#BA91B1",
}  # fmt: skip
Traces = list[Any]


def fuel_colour(fuel: str, place: int) -> str:
    words = re.findall(r"[a-z]+", fuel.lower())
    usual = (colour for word, colour in _FUEL_COLOURS.items() if word in words)
    return next(usual, UNIT_COLOURS[place % len(UNIT_COLOURS)])


def policy_colours(policies: Sequence[str]) -> dict[str, str]:
    others = [name for name in policies if name not in _POLICY_COLOURS]
    return _POLICY_COLOURS | {name: _OTHER_POLICY_COLOURS[n % 4] for n, name in enumerate(others)}


def text(name: object) -> str:
    """Plotly reads tags and links in labels, and a user's name must stay text."""
    return html.escape(str(name), quote=False).replace("%{", "%&#123;")


def faded(colour: str, opacity: float) -> str:
    red, green, blue = (int(colour[at : at + 2], 16) for at in (1, 3, 5))
    return f"rgba({red},{green},{blue},{opacity})"


def figure(traces: Traces, x_title: str, y_title: str, **layout: Any) -> Any:
    axis = {"gridcolor": "#E8E8E8", "zerolinecolor": "#888888", "automargin": True}
    axis |= {"exponentformat": "none", "separatethousands": True}  # "10m" could be milli or million
    made = go.Figure(traces)
    made.update_layout(
        template="none",
        font={"family": "system-ui, sans-serif", "size": 13, "color": INK},
        margin={"l": 70, "r": 20, "t": 45, "b": 50},
        height=420,
        xaxis={**axis, "title": {"text": x_title}},
        yaxis={**axis, "title": {"text": y_title, "standoff": 8}},
        hoverlabel={"namelength": -1},
        showlegend=True,
        # Below the chart, so that a narrow screen keeps its width for the data.
        legend={"orientation": "h", "x": 0, "yref": "container", "y": 0, "yanchor": "bottom"},
    )
    return made.update_layout(**layout)


def with_choices(groups: Mapping[str, Traces], x_title: str, y_title: str, **layout: Any) -> Any:
    """A chart that shows one group of traces at a time, chosen from a menu."""
    owners = [label for label, traces in groups.items() for _ in traces]
    made = figure([t for traces in groups.values() for t in traces], x_title, y_title, **layout)
    for trace, owner in zip(made.data, owners, strict=True):
        trace.visible = owner == owners[0]
    buttons = [
        {
            "label": text(label),
            "method": "restyle",
            "args": [{"visible": [o == label for o in owners]}],
        }
        for label in groups
    ]
    menu = {"buttons": buttons, "x": 0, "xanchor": "left", "y": 1.02, "yanchor": "bottom"}
    return made.update_layout(updatemenus=[menu] * (len(groups) > 1))


def error_bars(rows: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """From rows with `value`, `low` and `high`. An interval that is no evidence gets no bar."""
    sound = [None if r["low"] is None or r.get("verdict") == TOO_FEW else r for r in rows]
    above = [row and row["high"] - row["value"] for row in sound]
    below = [row and row["value"] - row["low"] for row in sound]
    return {"type": "data", "array": above, "arrayminus": below, "thickness": 1.5, "width": 6}
