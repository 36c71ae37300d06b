"""Stored results with their charts and notebook view. Plotly is imported on first use."""

import logging
from pathlib import Path
from typing import Any

from simulator.folders.frames import RunFrames
from simulator.sweeps.results import StoredSweep

_log = logging.getLogger("windshift")


class Results(RunFrames):
    """A run's results, read from its folder when first used.

    The device frames are indexed by (time, policy), and have (quantity, unit) columns.
    """

    def figures(self) -> dict[str, Any]:
        """The report's charts by name, as Plotly figures."""
        from simulator.report.run_page import run_figures

        return run_figures(self)

    def _repr_html_(self) -> str:
        from simulator.report.page import render
        from simulator.report.run_page import summary_page

        return render(summary_page(self.current_summary), "body.html")


class SweepResults(StoredSweep):
    """A sweep's results, worked out from its folder."""

    def figures(self) -> dict[str, Any]:
        """The report's charts by measure, as Plotly figures."""
        from simulator.report.sweep_page import sweep_figures

        return sweep_figures(self.summary)

    def _repr_html_(self) -> str:
        from simulator.report.page import render
        from simulator.report.sweep_page import summary_page

        return render(summary_page(self.summary), "body.html")


def load_results(folder: str | Path) -> Results:
    """Open a run folder, finished or not. Its tables are checked now and read when used."""
    results = Results(Path(folder))
    run = results.stored
    run.check()
    summary = results.summary
    if not results.finished:
        _log.warning(
            "%s is unfinished: it holds %d of %d hours.", folder, summary["hours"], run.info.hours
        )
    return results


def load_sweep(folder: str | Path) -> SweepResults:
    """Open a sweep's folder, finished or not."""
    return SweepResults(Path(folder))
