"""Charts of the units: which ran when, moves, outages, generation by fuel, and reserves."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go
from plotly.colors import qualitative

from cases.common.arrays import Floats
from simulator.report import style
from simulator.report.digest import Digest
from simulator.report.power_figures import line, over_time, stacked

MOST_ROWS, MOST_MOVERS = 80, 6
_MOST_COLUMNS = 800


def commitment(digest: Digest) -> Any:
    """None without commitment. Past MOST_ROWS units, those that were on about half the time."""
    if not digest.system.commitment.generator.size:
        return None
    names, share = digest.units("on"), digest.mean("on").mean(axis=0)
    shown = np.argsort(np.abs(share - 0.5), kind="stable")[:MOST_ROWS]
    units = [names[at] for at in sorted(shown, key=lambda at: share[at])]
    return _timeline(digest, units, digest.series("on", units), digest.policies, "on")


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
                colorscale=["#F2F2F2", style.INK],
                showscale=False,
                name=name,
                **digest.clock(step * digest.stride),
            )
        ]
        for at, policy in enumerate(choices)
    }
    made = style.with_choices(
        groups, "time (UTC)", "", xaxis_type="date", height=160 + max(11 * len(units), 60)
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
    layers = [(kinds[k], output[:, k], qualitative.Safe[1 + k % 10]) for k in order]
    layers.append(("wind", digest.total("wind_used_mw"), style.SKY))
    groups = {policy: stacked(digest, layers, at) for at, policy in enumerate(digest.policies)}
    return over_time(digest, groups, "power (MW)")


def reserves(digest: Digest) -> Any:
    """None without reserves."""
    names, colours = digest.system.reserves.names, style.policy_colours(digest.policies)
    if not names:
        return None
    need, short = digest.series("reserve_need_mw"), digest.series("reserve_short_mw")
    groups = {
        name: [
            line(digest, need[0, at], "needed", style.INK, line={"width": 3}),
            *(
                line(
                    digest,
                    need[p, at] - short[p, at],
                    f"held, {policy}",
                    colours[policy],
                    line={"width": 1},
                )
                for p, policy in enumerate(digest.policies)
            ),
        ]
        for at, name in enumerate(names)
    }
    if digest.system.deploys_reserves:
        held = np.concatenate(
            [digest.system.reserves.reserve, digest.system.reserves.battery_reserve]
        )
        deployed = digest.series(
            "reserve_deployed_mw", reduce=lambda mw: mw @ np.eye(len(names))[held]
        )
        for at, name in enumerate(names):
            groups[name] += [
                line(digest, mw[at], f"deployed, {policy}", colours[policy], line={"dash": "dot"})
                for mw, policy in zip(deployed, digest.policies, strict=True)
            ]
    return over_time(digest, groups, "reserve (MW)").update_yaxes(rangemode="tozero")
