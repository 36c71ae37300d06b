"""Charts of the units: which ran when, moves, outages, generation by fuel, and reserves."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from cases.common.arrays import Floats
from simulator.report import style
from simulator.report.digest import Digest
from simulator.report.power_figures import line, over_time, stacked

MOST_ROWS, MOST_MOVERS = 80, 6
_MOST_COLUMNS = 800
_OFF = "#F2F2F2"


def commitment(digest: Digest) -> Any:
    """None without commitment. Past MOST_ROWS units, those that were on about half the time."""
    if not digest.system.commitment.generator.size:
        return None
    names, share = digest.units("on"), digest.mean("on").mean(axis=0)
    shown = np.argsort(np.abs(share - 0.5), kind="stable")[:MOST_ROWS]
    units = [names[at] for at in sorted(shown, key=lambda at: share[at])]
    return _timeline(digest, units, digest.series("on", units), digest.policies, "on")


def commitment_differences(digest: Digest) -> Any:
    """The first policy against each other. None if they all ran the same units."""
    first, *others = digest.policies
    if not (digest.system.commitment.generator.size and others):
        return None
    names = digest.units("on")
    differs = digest.mean("on", lambda on: on != on[:, :1]).sum(axis=0)
    units = [names[at] for at in np.argsort(-differs, kind="stable")[:MOST_ROWS] if differs[at]]
    if not units:
        return None
    on, colours = digest.series("on", units[::-1]), style.policy_colours(digest.policies)
    choices = [f"{first} against {other}" for other in others]
    made = _timeline(digest, units[::-1], on[:1] - on[1:], choices, "difference")
    for trace, other in zip(made.data, others, strict=True):
        trace.update(zmin=-1, colorscale=[colours[other], _OFF, colours[first]])
    keys = [  # a heat map has no legend of its own
        go.Scatter(x=[None], y=[None], mode="markers", name=f"on only under {style.text(name)}",
                   marker={"symbol": "square", "size": 12, "color": colours[name]})
        for name in digest.policies
    ]  # fmt: skip
    for menu in made.layout.updatemenus:
        for button in menu.buttons:
            own = list(button.args[0]["visible"])
            button.args = [{"visible": [*own, True, *own]}]
    made.add_traces([key.update(visible=at < 2) for at, key in enumerate(keys)])
    return made.update_layout(height=made.layout.height + 30)


def outages(digest: Digest) -> Any:
    """None if no unit was out. Past MOST_ROWS units, those that were out longest."""
    if not digest.system.outages.generator.size:
        return None
    names, share = digest.units("available"), digest.mean("available")[0]
    units = [names[at] for at in np.argsort(share, kind="stable")[:MOST_ROWS] if share[at] < 1]
    if not units:
        return None
    return _timeline(
        digest, units[::-1], 1 - digest.series("available", units[::-1]), ["all"], "out"
    )


def _timeline(
    digest: Digest, units: list[str], on: Floats, choices: Sequence[str], name: str
) -> Any:
    """A row for each unit, dark where `on` (choice, unit, point) is 1."""
    step = max(digest.per_hour // digest.stride, -(-on.shape[2] // _MOST_COLUMNS))
    starts = np.arange(0, on.shape[2], step)
    on = np.add.reduceat(on, starts, axis=2) / np.diff(starts, append=on.shape[2]).astype("float32")
    groups = {
        policy: [
            go.Heatmap(
                z=on[at],
                y=[style.text(unit) for unit in units],
                zmin=0,
                zmax=1,
                ygap=1,
                colorscale=[_OFF, style.INK],
                showscale=False,
                name=name,
                **digest.clock(step * digest.stride),
            )
        ]
        for at, policy in enumerate(choices)
    }
    made = style.with_choices(
        groups,
        f"time ({digest.zone_title})",
        "",
        xaxis_type="date",
        height=160 + max(11 * len(units), 60),
    )
    return made.update_yaxes(type="category", dtick=1, tickfont_size=9)


def redispatch(digest: Digest) -> Any:
    """None without redispatch."""
    if not digest.system.redispatch:
        return None
    names, colours = digest.units("scheduled_mw"), style.policy_colours(digest.policies)
    pairs = zip(digest.pieces("dispatch_mw"), digest.pieces("scheduled_mw"), strict=True)
    moved = np.sum([np.abs(output - schedule).sum(axis=(0, 1)) for output, schedule in pairs], 0)
    shown = [at for at in np.argsort(-moved, kind="stable")[:MOST_MOVERS] if moved[at] > 0]

    def chosen(mw: Floats) -> Floats:
        return np.concatenate([mw.sum(axis=-1, keepdims=True), mw[..., shown]], axis=-1)

    kinds = [
        ("schedule", digest.series("scheduled_mw", reduce=chosen), {"dash": "dot"}),
        ("output", digest.series("dispatch_mw", reduce=chosen), {}),
    ]
    groups = {
        unit: [
            line(digest, mw[p, at], f"{kind}, {policy}", colours[policy], line=look)
            for p, policy in enumerate(digest.policies[:2])
            for kind, mw, look in kinds
        ]
        for at, unit in enumerate(["all units", *(names[at] for at in shown)])
    }
    return over_time(digest, groups, "power (MW)")


def fuels(digest: Digest) -> Any:
    """None if the data names no fuels."""
    fuel = np.array(digest.system.generators.fuel)
    if not fuel.size:
        return None
    kinds = list(dict.fromkeys(fuel.tolist()))
    output = digest.series("dispatch_mw", reduce=lambda mw: mw @ (fuel[:, None] == kinds))
    # The steadiest lie at the bottom.
    order = np.argsort(
        output[0].std(axis=1) / (output[0].mean(axis=1) + 1e-9) + (output[0].max(axis=1) == 0)
    )
    layers = [(kinds[k], output[:, k], style.fuel_colour(kinds[k], k)) for k in order]
    layers.append(("wind", digest.total("wind_used_mw"), style.SKY))
    groups = {policy: stacked(digest, layers, at) for at, policy in enumerate(digest.policies)}
    return over_time(digest, groups, "power (MW)")


def reserves(digest: Digest) -> Any:
    """None without reserves. One reserve under one policy at a time."""
    products = digest.system.reserves
    if not products.names:
        return None
    need, short = digest.series("reserve_need_mw"), digest.series("reserve_short_mw")
    deployed = np.zeros(need.shape, need.dtype)
    if digest.system.deploys_reserves:
        owner = np.eye(len(products.names))[np.append(products.reserve, products.battery_reserve)]
        deployed = digest.series("reserve_deployed_mw", reduce=lambda mw: mw @ owner)
    groups = {}
    for at, name in enumerate(products.names):
        layers = [
            ("deployed", deployed[:, at], style.BLUE),
            ("held and not deployed", (need - short - deployed)[:, at].clip(0), "#BFDDF0"),
            ("short", short[:, at], style.VERMILION),
        ]
        for p, policy in enumerate(digest.policies):
            needed = line(digest, need[p, at], "needed", style.INK)
            groups[f"{name}, {policy}"] = [*stacked(digest, layers, p), needed]
    return over_time(digest, groups, "reserve (MW)").update_yaxes(rangemode="tozero")
