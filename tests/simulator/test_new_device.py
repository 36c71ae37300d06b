"""A device that the product does not have is run from its model and its audit alone."""

import numpy as np
import pytest

from optimizer import audit
from optimizer import devices as components
from optimizer.audit.checks import ComponentAudit, outside
from optimizer.model.base import Component, Quantity, Terms
from simulator import load_study, simulate
from simulator.folders.audit import audit_folder
from tests.helpers import write_study

AT_BUS_3 = np.array([2])  # behind the full line


def water_mwh(problem):
    """The study has no battery, so the reservoir may keep its state in a battery's field."""
    return 10.0 if problem.initial.stored_mwh is None else problem.initial.stored_mwh


class Reservoir(Component):
    """Gives up to 4 MW at 1 $/MWh, until its 10 MWh are used up."""

    cost_parts = (("released", "water"),)
    binds_later = ("released",)

    def declare(self, system, stage):
        released = stage.add_variable("released", 1, bus=AT_BUS_3)
        used = system.interval_hours * sum(released.values())
        stage.add_rows("water_used", 1, 1, lambda *_: used)

    def terms(self, system, problem):
        left = water_mwh(problem)
        return {"released": Terms(0.0, 4.0, 1.0), "water_used": Terms(upper=left + 1e-6)}

    def quantities(self, system):
        drawn = "dispatch", "hydro"
        return [Quantity("hydro_mw", "dispatch", ("H",), AT_BUS_3, is_totalled=True, drawn=drawn)]

    def outcome(self, system, problem, decisions):
        return {"hydro_mw": decisions["released"]}

    def after_hour(self, system, problem, decisions):
        used = system.interval_hours * decisions["released"].sum(axis=0)
        return {"stored_mwh": np.maximum(water_mwh(problem) - used, 0.0)}


class ReservoirAudit(ComponentAudit):
    def is_present(self):
        return True

    def checks(self, results, before):
        yield "turbine limits", ["H"], outside(results["hydro_mw"], 0.0, 4.0)

    def injections(self, results):
        return [(AT_BUS_3, results["hydro_mw"])]

    def cost_rate(self, results):
        return results["hydro_mw"].sum(axis=-1)


def test_it_is_logged_costed_checkpointed_audited_and_drawn(tmp_path, monkeypatch):
    monkeypatch.setattr(components, "_SECOND_STAGE", (*components._SECOND_STAGE, Reservoir()))
    monkeypatch.setattr(audit, "_OPTIONAL", (*audit._OPTIONAL, ReservoirAudit))
    study = write_study(tmp_path, policies=["perfect"])
    simulate(load_study(study, {"days": 1 / 24}), tmp_path / "run")
    results = simulate(study, tmp_path / "run", resume=True)
    assert results.hourly["hydro_mwh"].tolist() == pytest.approx([4, 4, 2, 0, 0, 0], abs=1e-3)
    assert results.hourly["water_cost"].sum() == pytest.approx(10, abs=1e-3)
    assert audit_folder(results.folder)["violations"] == []
    assert "hydro" in [trace.name for trace in results.figures()["dispatch"].data]
