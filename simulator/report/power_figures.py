"""Charts of what the system did."""

from itertools import pairwise
from typing import Any

import numpy as np
import plotly.graph_objects as go

from cases.common.arrays import Floats
from optimizer.network.lossless import flow_limits
from simulator.loop.records import FAN_LEVELS
from simulator.report import style
from simulator.report.digest import Digest

MOST_UNITS, MOST_LOADS, MOST_LINES = 7, 8, 10
_AT_LIMIT = 0.999


def line(digest: Digest, values: Floats, name: str, colour: str, **more: Any) -> Any:
    look = {"color": colour, "width": 1.5, **more.pop("line", {})}
    return go.Scatter(
        y=values, name=style.text(name), mode="lines", line=look, yhoverformat=",.1f",
        **digest.clock(), **more,
    )  # fmt: skip


def stacked(digest: Digest, layers: list[tuple[str, Floats, str]], at: int) -> style.Traces:
    """One policy's filled layers. Each has a label, its MW (policy, point) and a colour."""
    look = {"stackgroup": digest.policies[at], "line": {"width": 0}}
    return [
        line(digest, mw[at], label, colour, fillcolor=colour, **look)
        for label, mw, colour in layers
        if mw[at].any()
    ]


def over_time(digest: Digest, groups: dict[str, style.Traces], y_title: str) -> Any:
    return style.with_choices(
        groups, digest.time_title, y_title, hovermode="x unified", xaxis_type="date"
    )


def dispatch(digest: Digest) -> Any:
    names = digest.units("dispatch_mw")
    layers: list[tuple[str, Floats, str]] = []
    if names:
        order = np.argsort(-digest.mean("dispatch_mw").sum(axis=0), kind="stable")
        own, rest = np.split(order, [MOST_UNITS if len(order) > MOST_UNITS + 1 else len(order)])

        def grouped(mw: Floats) -> Floats:
            return np.concatenate([mw[..., own], mw[..., rest].sum(-1, keepdims=True)], axis=-1)

        output = digest.series("dispatch_mw", reduce=grouped)
        labels = [names[unit] for unit in own] + [f"{len(rest)} other units"] * bool(rest.size)
        for at, label in enumerate(labels):
            layers.append((label, output[:, at], style.UNIT_COLOURS[at]))
    for label, column, colour in (
        ("wind used", "wind_used_mw", style.SKY),
        ("balancing", "balancing_mw", style.PART_COLOURS["balancing"]),
        ("shed", "shed_mw", style.PART_COLOURS["shed"]),
    ):
        layers.append((label, digest.total(column), colour))
    layers += [(label, mw, style.YELLOW) for label, mw in digest.drawn_in("dispatch").items()]
    if "devices_mw" in digest.run.columns["intervals"]:
        layers.append(("your devices, net", digest.total("devices_mw"), style.GREY))
    demand = digest.total("demand_mw") + digest.total("shift_mw")
    groups = {
        policy: [
            *stacked(digest, layers, at),
            line(digest, demand[at], "demand after shifting", style.INK),
        ]
        for at, policy in enumerate(digest.policies)
    }
    return over_time(digest, groups, "power (MW)")


def wind_fan(digest: Digest) -> Any:
    fan = digest.series("forecast_mw")[0]
    traces = []
    for low, high, label, opacity in ((0, 4, "90%", 0.3), (1, 3, "50%", 0.6)):
        edge = {"line": {"width": 0}, "legendgroup": label}
        fill = {"fill": "tonexty", "fillcolor": style.faded(style.SKY, opacity)}
        traces.append(
            line(digest, fan[low], f"central {label}, low", style.SKY, showlegend=False, **edge)
        )
        traces.append(line(digest, fan[high], f"central {label}", style.SKY, **fill, **edge))
    real = digest.total("wind_available_mw")[0]
    traces.append(line(digest, real, "real wind", style.INK, line={"width": 1}))
    return over_time(digest, {"": traces}, "wind available (MW)")


def calibration(digest: Digest) -> Any:
    """How often the real wind fell in each band of the scenarios, against how often it should."""
    counts = np.zeros(len(FAN_LEVELS) + 1)
    for fan, real in zip(
        digest.pieces("forecast_mw"), digest.pieces("wind_available_mw", ()), strict=True
    ):
        # An outcome tied with several quantiles, as in a calm, is shared among their bands.
        edges = np.pad(fan[:, 0], ((0, 0), (1, 1)), constant_values=((0, 0), (-np.inf, np.inf)))
        is_in = (edges[:, :-1] - 1e-6 <= real[:, 0]) & (real[:, 0] <= edges[:, 1:] + 1e-6)
        weights = is_in * np.diff([0, *FAN_LEVELS, 1])
        counts += (weights / weights.sum(axis=1, keepdims=True)).sum(axis=0)
    levels = [0, *(round(100 * level) for level in FAN_LEVELS), 100]
    bands = [f"{low} to {high}%" for low, high in pairwise(levels)]
    traces = [
        go.Bar(x=bands, y=np.diff(levels), name="if calibrated", marker_color="#CCCCCC"),
        go.Bar(x=bands, y=100 * counts / counts.sum(), name="found", marker_color=style.SKY),
    ]
    made = style.figure(
        traces, "band of the fleet's scenarios", "share of intervals (%)", height=300
    )
    return made.update_yaxes(hoverformat=".1f")


def demand(digest: Digest) -> Any:
    names = digest.units("shift_mw")
    busiest = np.argsort(-digest.mean("shift_mw", np.abs).sum(axis=0), kind="stable")[:MOST_LOADS]
    loads = [names[at] for at in sorted(busiest)]
    base, shift = digest.series("demand_mw", loads), digest.series("shift_mw", loads)
    colours = style.policy_colours(digest.policies)
    groups = {
        load: [
            *(
                line(
                    digest,
                    base[p, at] + shift[p, at],
                    f"after, {policy}",
                    colours[policy],
                    line={"width": 1},
                )
                for p, policy in enumerate(digest.policies[:2])
            ),
            line(digest, base[0, at], "before shifting", style.INK),
        ]
        for at, load in enumerate(loads)
    }
    return over_time(digest, groups, "demand (MW)")


def carried(digest: Digest) -> Any:
    """None if nothing is carried from hour to hour."""
    colours = style.policy_colours(digest.policies)
    groups = {
        label: [
            line(digest, mwh, policy, colours[policy])
            for policy, mwh in zip(digest.policies, totals, strict=True)
        ]
        for label, totals in digest.drawn_in("carried").items()
    }
    return over_time(digest, groups, "energy (MWh)") if groups else None


def devices(digest: Digest) -> Any:
    """None if the run has none of a user's."""
    colours = style.policy_colours(digest.policies)
    groups = {}
    for quantity in digest.quantities.values():
        if quantity.device:
            totals = digest.series(quantity.key, reduce=lambda x: x.sum(-1, keepdims=True))[:, 0]
            groups[f"{quantity.device}: {quantity.name}"] = [
                line(digest, values, policy, colours[policy])
                for policy, values in zip(digest.policies, totals, strict=True)
            ]
    return over_time(digest, groups, "in the column's own unit") if groups else None


def losses(digest: Digest) -> Any:
    colours = style.policy_colours(digest.policies)
    columns = {"spill": "spill_mw", "shedding": "shed_mw", "balancing": "balancing_mw"}
    groups = {
        label: [
            line(digest, mw, policy, colours[policy], line={"width": 1})
            for policy, mw in zip(digest.policies, digest.total(column), strict=True)
        ]
        for label, column in columns.items()
    }
    return over_time(digest, groups, "power (MW)").update_yaxes(rangemode="tozero")


def prices(digest: Digest) -> Any:
    weight = np.maximum(digest.system.network.load_mw, 0.0) + 1e-9

    def weighted(lmp: Floats) -> Floats:
        return (lmp @ weight / weight.sum())[..., None]

    planned, real = (
        digest.series(q, reduce=weighted)[:, 0] for q in ("planned_lmp", "realtime_lmp")
    )
    colours = style.policy_colours(digest.policies)
    groups = {
        policy: [
            line(digest, real[at], "real time", colours[policy], line={"width": 0.8}),
            line(digest, planned[at], "planned", style.INK),
        ]
        for at, policy in enumerate(digest.policies)
    }
    return over_time(digest, groups, "price ($/MWh)")


def time_at_limit(digest: Digest) -> tuple[Floats, Floats]:
    """(policy, line), in percent: of the intervals at its limit, and its highest loading."""
    lines = len(digest.units("flow_mw"))
    at_limit, peak = np.zeros((2, len(digest.policies), lines))
    names = [name for name in ("flow_mw", "rating_mw") if lines and name in digest.quantities]
    for flow, *ratings in zip(*map(digest.pieces, names), strict=True):
        series = {"rating_mw": ratings[0][:, 0]} if ratings else {}
        least, most = (mw[..., None, :] for mw in flow_limits(digest.system, series))
        loading = np.abs(flow) / np.maximum(np.where(flow > 0, most, -least), 1e-9)
        at_limit += 100 * np.sum(loading >= _AT_LIMIT, axis=0) / digest.intervals
        peak = np.maximum(peak, 100 * loading.max(axis=0))
    return at_limit, peak


def congestion(digest: Digest, at_limit: Floats, peak: Floats) -> Any:
    """None if no line has a limit. The lines most often at it, or else those that came nearest."""
    if not (np.isfinite(flow_limits(digest.system, {})).any() or "rating_mw" in digest.quantities):
        return None
    values, title = (
        (at_limit, "time at its limit (% of intervals)")
        if at_limit.any()
        else (peak, "highest loading (% of its limit)")
    )
    lines = [
        n for n in np.argsort(-values.sum(axis=0), kind="stable")[:MOST_LINES] if values[:, n].any()
    ]
    names, colours = (
        [style.text(digest.units("flow_mw")[n]) for n in lines],
        style.policy_colours(digest.policies),
    )
    traces = [
        go.Bar(
            x=names,
            y=values[at, lines],
            name=policy,
            marker_color=colours[policy],
            yhoverformat=".1f",
        )
        for at, policy in enumerate(digest.policies)
    ]
    return style.figure(traces, "line", title, height=340, xaxis_type="category")
