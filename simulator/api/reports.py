"""Write a folder's report."""

from pathlib import Path

from simulator.folders.frames import RunFrames
from simulator.paper.run import stored_page
from simulator.report.page import write_page
from simulator.report.run_page import run_page
from simulator.report.sweep_page import sweep_page
from simulator.sweeps.folder import is_sweep
from simulator.sweeps.results import StoredSweep


def write_report(folder: Path) -> Path:
    if (folder / "paper.json").exists():
        page = stored_page(folder / "paper.json")
    else:
        page = sweep_page(StoredSweep(folder)) if is_sweep(folder) else run_page(RunFrames(folder))
    write_page(folder / "report.html", page)
    return folder / "report.html"
