"""The network under one policy: its prices, full lines, devices and AC violations."""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np
import plotly.graph_objects as go

from cases.common.arrays import Floats, Ints
from cases.networks import tables as col
from cases.system import Network
from simulator.folders.stored_case import read_case
from simulator.report import ac_text, style
from simulator.report.amounts import about, counted
from simulator.report.digest import Digest
from simulator.report.network_layout import layout, parted

_MOST_LABELLED = 80
_NEAR_SHARE = 0.06  # of the map's width
# By the least percentage of intervals at the limit: the label, the colour and the width.
_FULLNESS = {
    0.0: ("never full", "#BBBBBB", 1.0),
    1e-9: ("full under 10% of the time", "#E6B800", 2.5),
    10.0: ("full 10 to 50%", style.ORANGE, 4.0),
    50.0: ("full over 50%", "#A33A00", 5.5),
}


def network(
    digest: Digest, full: Floats, ac: dict[str, Any] | None, profit_per_mw: Mapping[str, float]
) -> Any:
    """Under the first policy. `full` is the percentage of intervals at each line's limit."""
    system, policy = digest.system, digest.policies[0]
    grid, links = system.network, system.links
    place, is_map = _places(digest)
    size = float(np.clip(90 / np.sqrt(len(place)), 3, 13))
    rank = np.searchsorted(list(_FULLNESS), full, side="right") - 1
    traces = [
        _lines(
            place,
            grid.from_bus[rank == at],
            grid.to_bus[rank == at],
            label,
            color=colour,
            width=width,
        )
        for at, (label, colour, width) in enumerate(_FULLNESS.values())
    ]
    traces.append(
        _lines(place, links.from_bus, links.to_bus, "DC line", color=style.INK, dash="dash")
    )
    middle = (place[grid.from_bus] + place[grid.to_bus]) / 2
    shown = np.flatnonzero(full)
    labels = [
        f"{style.text(grid.branch_names[at])}: full {full[at]:.1f}% of the time" for at in shown
    ]
    traces.append(_marks(middle[shown], "", labels, size=size, opacity=0).update(showlegend=False))
    devices: dict[str, tuple[Any, str, str, float]] = {
        "wind farm": (system.farms, "triangle-up-open", style.GREEN, 2.3),
        "flexible load": (system.flexible, "square-open", style.BLUE, 1.8),
        "battery": (system.storage, "diamond-open", "#AA4499", 2.1),
    }
    for label, (units, symbol, colour, scale) in devices.items():
        names = [f"{label} {style.text(name)}" for name in units.names]
        look = {
            "symbol": symbol,
            "color": colour,
            "size": scale * max(size, 7),
            "line": {"width": 2},
        }
        if units is system.flexible and units.names:
            worth = np.array([profit_per_mw[name] for name in units.names])
            names = [
                f"{name}: a MW earned {about(x)}" for name, x in zip(names, worth, strict=True)
            ]
            if worth.max() > 0 and np.ptp(worth) > 0.01 * worth.max():
                label = "flexible load, larger where a MW earned more"
                look["size"] = scale * max(size, 7) * (0.7 + 0.8 * worth.clip(0) / worth.max())
        traces.append(_marks(place[units.bus], label, names, **look))
    price = digest.mean("planned_lmp")[0]
    traces.append(_buses(grid, price, place, size))
    if ac:
        where = dict(zip((*grid.bus_names, *grid.branch_names), (*place, *middle), strict=True))
        traces += _violations(ac["policies"][policy]["violations"], where, size)
    hidden = {"visible": False}
    figure = style.figure([trace for trace in traces if len(trace.x)], "", "", height=640)
    source = "at their coordinates" if is_map else "laid out by their connections"
    title = f"Under {style.text(policy)}, with the buses {source}."
    if _is_one_price(price):
        title += f"<br>The mean planned price is {price.mean():,.2f} $/MWh at every bus."
    radius = np.full(len(place), size / 2)
    for units, *_, scale in devices.values():
        radius[units.bus] = np.maximum(radius[units.bus], scale * max(size, 7) * 0.6)
    return figure.update_layout(
        title={"text": title, "font": {"size": 12}, "x": 0},
        xaxis=hidden,
        yaxis=hidden | {"scaleanchor": "x"},
        margin={"l": 10, "r": 10, "t": 50, "b": 10},
        annotations=_labels(grid, place, radius) if len(place) <= _MOST_LABELLED else [],
        hovermode="closest",
    )


def _labels(grid: Network, place: Floats, radius: Floats) -> list[dict[str, Any]]:
    """Each lies outside its bus's marks, in the widest angle that lines and near buses leave."""
    points, labels = place @ [1, 1j], []
    for bus, point in enumerate(points):
        away = points - point
        is_near = np.abs(away) < _NEAR_SHARE * np.ptp(place, axis=0).max()
        is_near[grid.to_bus[grid.from_bus == bus]] = is_near[grid.from_bus[grid.to_bus == bus]] = (
            True
        )
        is_near[bus] = False
        taken = np.sort(np.angle(away[is_near])) if is_near.any() else np.array([-np.pi / 2])
        gaps = np.diff(taken, append=taken[0] + 2 * np.pi)
        angle, words = taken[gaps.argmax()] + gaps.max() / 2, grid.bus_keys[bus]
        labels.append(
            {
                "x": point.real,
                "y": point.imag,
                "xshift": float(np.cos(angle) * (radius[bus] + 4 + 3 * len(words))),
                "yshift": float(np.sin(angle) * (radius[bus] + 8)),
                "text": style.text(words),
                "showarrow": False,
                "font": {"size": 10, "color": "#444444"},
                "bgcolor": "rgba(255,255,255,0.75)",
                "borderpad": 0,
                "borderwidth": 0,
            }
        )
    return labels


def _is_one_price(price: Floats) -> bool:
    return bool(np.ptp(price) < 0.01)


def _places(digest: Digest) -> tuple[Floats, bool]:
    """(bus, 2), and whether these are the data's own coordinates."""
    grid, links, case = digest.system.network, digest.system.links, read_case(digest.run.folder)
    if case and case.coordinates is not None and np.ptp(case.coordinates, axis=0).any():
        east, north = case.coordinates[case.tables["bus"][:, col.BUS_TYPE] != col.ISOLATED].T
        return parted(np.column_stack([east * np.cos(np.radians(north.mean())), north])), True
    ends = np.append(grid.from_bus, links.from_bus), np.append(grid.to_bus, links.to_bus)
    return layout(len(grid.bus_ids), *ends), False


def _lines(place: Floats, start: Ints, end: Ints, name: str, **look: Any) -> Any:
    points = np.stack([place[start], place[end], np.full((len(start), 2), np.nan)], axis=1)
    x, y = points.reshape(-1, 2).T.astype("float32")
    return go.Scatter(x=x, y=y, mode="lines", name=name, line=look, hoverinfo="skip")


def _marks(place: Floats, name: str, labels: list[str], **look: Any) -> Any:
    x, y = place.reshape(-1, 2).T.astype("float32")
    return go.Scatter(
        x=x, y=y, mode="markers", name=name, hovertext=labels, hoverinfo="text", marker=look
    )


def _buses(grid: Network, price: Floats, place: Floats, size: float) -> Any:
    names = zip(grid.bus_keys, grid.bus_labels or grid.bus_keys, strict=True)
    labels = [
        f"bus {style.text(', '.join(dict.fromkeys(pair)))}: {value:,.2f} $/MWh"
        for pair, value in zip(names, price, strict=True)
    ]
    marks = _marks(place, "bus", labels, size=size, color="#555555").update(showlegend=False)
    if _is_one_price(price):
        return marks
    # One bus with a scarcity price would otherwise leave all the others one colour.
    ends = np.quantile(price, [0.02, 0.98])
    low, high = (price.min(), price.max()) if _is_one_price(ends) else ends
    title = {"text": "mean planned price, $/MWh", "side": "right"}
    return marks.update(
        marker={
            "color": price.astype("float32"),
            "colorscale": "Viridis",
            "cmin": low,
            "cmax": high,
            "colorbar": {"title": title, "thickness": 10, "len": 0.6},
        }
    )


def _violations(found: list[dict[str, Any]], where: dict[str, Floats], size: float) -> list[Any]:
    """Reactive output is often out of range at many units, so the legend must switch it on."""
    kinds = {"overload": "x-thin-open", "voltage": "circle-open", "reactive": "hexagon-open"}
    traces = []
    for (word, symbol), in_case in itertools.product(kinds.items(), (False, True)):
        own = [each for each in found if word in each["kind"] and each["in_case"] == in_case]
        labels = [
            f"{style.text(each['place'])}: {ac_text.KINDS[each['kind']][0]} in "
            f"{counted(each['intervals'], 'interval')}, by up to {ac_text.excess(each)}"
            for each in own
        ]
        marks = _marks(
            np.array([where[each["place"]] for each in own]),
            f"AC {word}" + ", also in the case" * in_case,
            labels,
            symbol=symbol,
            size=max(size, 5) * (1.0 if word == "overload" else 1.7),
            color="#777777" if in_case else "#E0002A",
            line={"width": 2 if size > 6 else 1},
        )
        traces.append(marks.update(visible="legendonly" if word == "reactive" else True))
    return traces
