"""A series file drawn as it is read, so that a misreading can be seen."""

from pathlib import Path
from typing import Any

import numpy as np
import plotly.graph_objects as go

from cases.common.clock import DAY, HOUR
from cases.common.errors import InputError
from cases.series.resample import Track
from simulator.report import style
from simulator.report.page import Page, Section, write_page

_MOST_COLUMNS = 60
_MOST_POINTS = 20_000


def write_series_page(
    path: Path, name: str, tracks: dict[str, Track], warnings: list[str]
) -> list[str]:
    """Returns any further warning."""
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--plot {path}: the picture is a web page. End its name in .html.")
    filled = {name: track for name, track in tracks.items() if track.values.size}
    shown = dict(list(filled.items())[:_MOST_COLUMNS])
    cut = [f"Only the first {len(shown)} columns are drawn."] * (len(shown) < len(filled))
    lines = {column: [_line(track)] for column, track in shown.items()}
    days = {column: [_usual_day(track)] for column, track in shown.items()}
    sections = [
        Section(
            "The series",
            "Each value holds from its time to the next. A break in the line is a gap.",
            style.with_choices(lines, "time (UTC)", "value", showlegend=False),
        ),
        Section(
            "The mean day",
            "A peak at an odd hour points to a wrong time zone, and a jump to misplaced values.",
            style.with_choices(days, "hour of the day (UTC)", "mean", showlegend=False),
        ),
    ]
    if warnings or cut:
        sections.append(Section("Warnings", items=[*warnings, *cut]))
    path.parent.mkdir(parents=True, exist_ok=True)
    write_page(path, Page(name, "This is how Windshift reads the file.", sections))
    return cut


def _line(track: Track) -> Any:
    """Of a long series, each stretch's lowest and highest value, so that no spike is lost."""
    width = -(-2 * len(track.values) // _MOST_POINTS) if len(track.values) > _MOST_POINTS else 1
    stretches = np.pad(track.values, (0, -len(track.values) % width), "edge").reshape(-1, width)
    firsts = width * np.arange(len(stretches))
    before_gap = np.flatnonzero(track.starts[1:] - track.ends[:-1] > (width - 1) * track.step)
    extremes = firsts + stretches.argmin(axis=1), firsts + stretches.argmax(axis=1)
    rows = np.unique(np.concatenate([*extremes, before_gap]))
    breaks = np.searchsorted(rows, before_gap) + 1
    seconds = np.insert(track.starts[rows], breaks, track.ends[before_gap])
    return go.Scatter(
        x=np.datetime_as_string(seconds.astype("datetime64[s]")),
        y=np.insert(track.values[rows], breaks, np.nan),
        mode="lines",
        line={"shape": "hv", "width": 1, "color": style.BLUE},
    )


def _usual_day(track: Track) -> Any:
    step = max(track.step, 60)
    slots, slot = np.unique(track.starts % DAY // step, return_inverse=True)
    mean = np.bincount(slot, track.values) / np.bincount(slot)
    return go.Scatter(x=slots * step / HOUR, y=mean, line={"shape": "hv", "color": style.BLUE})
