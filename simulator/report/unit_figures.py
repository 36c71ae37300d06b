"""Charts of the units: which ran when, generation by fuel, and reserves."""

from typing import Any

import numpy as np
import plotly.graph_objects as go
from plotly.colors import qualitative

from simulator.report import style
from simulator.report.digest import Digest
from simulator.report.power_figures import line, over_time, stacked

MOST_ROWS = 80
_MOST_COLUMNS = 800


def commitment(digest: Digest) -> Any:
    """None without commitment. Past MOST_ROWS units, those that were on about half the time."""
    if not digest.system.commitment.generator.size:
        return None
    names, share = digest.units("on"), digest.mean("on").mean(axis=0)
    shown = np.argsort(np.abs(share - 0.5), kind="stable")[:MOST_ROWS]
    units = [names[at] for at in sorted(shown, key=lambda at: share[at])]
    on = digest.series("on", units)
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
                name="on",
                **digest.clock(step * digest.stride),
            )
        ]
        for at, policy in enumerate(digest.policies)
    }
    made = style.with_choices(
        groups, "time (UTC)", "", xaxis_type="date", height=160 + 11 * len(units)
    )
    return made.update_yaxes(type="category", dtick=1, tickfont_size=9)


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
    return over_time(digest, groups, "reserve (MW)").update_yaxes(rangemode="tozero")
