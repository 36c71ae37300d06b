"""Check a run on the AC network, then write its report again."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from cases.study.loading import Study
from simulator.ac.check import check_folder
from simulator.ac.network import AcNetwork
from simulator.ac.power_flow import Conventions, newton_solver
from simulator.api.arguments import in_python_terms
from simulator.api.reports import write_report
from simulator.folders.atomic import sole_writer
from simulator.folders.reader import StoredRun
from simulator.folders.stored_case import StoredCase


@in_python_terms
def check_ac(
    folder: str | Path,
    *,
    network: str | None = None,
    shared_slack: bool = False,
    enforce_q_limits: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> dict[str, Any]:
    """Solve an AC power flow for every interval and policy of a run, and return ac.json's content.

    `network` names the case, for a folder that does not hold it. `shared_slack` shares the losses
    among the running units. `enforce_q_limits` lets a bus's voltage go at its reactive limit.
    """
    folder = StoredRun(Path(folder)).folder  # before a lock is made in what may be no run
    with sole_writer(folder):
        content = check_folder(
            folder, network, Conventions(shared_slack, enforce_q_limits), progress
        )
        write_report(folder)
    return content


def require_checkable(study: Study) -> None:
    """Before a run, so that it does not end on what could be known at its start."""
    newton_solver()
    AcNetwork(StoredCase.of(study.case, study.settings.network), study.system).run_controls()
