"""Run the paper's experiments into a folder."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from simulator.folders.atomic import sole_writer, write_json
from simulator.folders.documents import FORMAT_VERSION, check_version, damaged
from simulator.folders.resuming import refuse_used
from simulator.paper import table_one, windows
from simulator.paper.page import paper_page
from simulator.paper.winds import authors_winds, our_winds
from simulator.report.page import Page, write_page


def rerun_paper(
    folder: Path,
    scenarios_dir: Path | None,
    days: float,
    workers: int,
    progress: Callable[[int, int], None],
) -> dict[str, Any]:
    refuse_used(folder)
    with threadpool_limits(1):
        winds = authors_winds(scenarios_dir) if scenarios_dir else our_winds()
    realized = table_one.out_of_sample(days, workers, progress)
    summary = {
        "format_version": FORMAT_VERSION,
        "scenarios": winds.origin,
        "days": days,
        "four_bus": windows.four_bus(winds.power),
        "new_england": windows.new_england(winds.power),
        "table_one": [
            table_one.in_sample(row, winds.power) | {"out_of_sample_percent": saving}
            for row, saving in zip(table_one.ROWS, realized, strict=True)
        ],
    }
    with sole_writer(folder):
        refuse_used(folder)
        write_json(folder / "paper.json", summary)
        write_page(folder / "report.html", paper_page(summary))
    return summary


def stored_page(path: Path) -> Page:
    try:
        summary = json.loads(path.read_bytes())
        version = int(summary["format_version"])
    except (OSError, KeyError, TypeError, ValueError) as error:
        raise damaged(path, error) from error
    check_version(path, version)
    return paper_page(summary)
