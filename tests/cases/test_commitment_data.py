"""Commitment and reserves from a MATPOWER case, study keys and a table of units."""

import numpy as np
import pytest
import tomli_w

from cases.common.errors import InputError
from cases.init.first_study import write_first_study
from cases.study.loading import load_study
from tests.helpers import NO_FILES, branch, bus, case_text, gen, poly, system_of

CASE = case_text(
    [bus(1, 60), bus(2, 40, area=2), bus(3, 0, area=3)],
    [gen(1, 200, 50), gen(1, 100, 0), gen(2, 40, 10), gen(2, 0, -20), gen(2, 30, 0)],
    [branch(1, 2), branch(2, 3)],
    [[2, 900, 0, 2, 10, 0], poly(20, 0), poly(30, 0), poly(50, 0), poly(40, 7)],
)


def committed(*units, **keys):
    generators = {"ramp": 0.3, "units": list(units)}
    return system_of(CASE, commitment=keys, generators=generators).commitment


def study_in(folder, text=CASE, **keys):
    (folder / "tiny.m").write_text(text)
    rows = [f"2020-01-0{1 + h // 24}T{h % 24:02}:00,{100 + h},{h}" for h in range(96)]
    (folder / "load.csv").write_text("time,load,need\n" + "\n".join(rows))
    (folder / "ahead.csv").write_text(
        "time,load,need\n" + "\n".join(r + ".5" for r in rows).replace(":00,1", ":00,2")
    )
    demand = {"file": "load.csv", "column": "load", "in_mw": True} | keys.pop("demand", {})
    document = {"network": "tiny.m", "start": "2020-01-01", "days": 1, "interval_minutes": 60}
    (folder / "study.toml").write_text(tomli_w.dumps(document | {"demand": demand} | keys))
    return load_study(folder)


def test_only_units_for_which_switching_matters_are_committed():
    assert committed().generator.tolist() == [0, 2, 4]
    assert committed({"row": 1, "must_run": True}).generator.tolist() == [2, 4]
    assert not system_of(CASE).commitment.generator.size


def test_defaults_give_way_to_the_case_and_that_to_the_unit():
    found = committed(
        {"name": "G5_bus2", "start_cost": 3, "min_up_hours": 0, "quick": False, "stop_mw": 99},
        min_up_hours=2.2,
        start_cost_per_mw=2,
        quick_up_to_mw=40,
    )
    assert found.start_cost.tolist() == [[900], [80], [3]]
    assert found.min_up_hours.tolist() == [3, 3, 1]
    assert found.is_fast_start.tolist() == [False, True, False]
    assert found.start_mw.tolist() == [60, 12, 9]
    assert found.stop_mw.tolist() == [60, 12, 30]


def test_tiers_that_pass_within_the_minimum_down_time_are_dropped():
    found = committed({"row": 1, "min_down_hours": 4, "start_costs": [[1, 5], [3, 6], [9.5, 8]]})
    assert found.start_after_hours.tolist() == [[4, 10], [1, 1], [1, 1]]
    assert found.start_cost[0].tolist() == [6, 8]


@pytest.mark.parametrize(
    ("keys", "problem"),
    [
        ({"min_up_hours": -1}, "-1 hours in min_up_hours"),
        ({"min_down_hours": -2, "must_run": True}, "-2 hours in min_down_hours"),
        ({"start_cost": -5}, "a start cost of -5"),
        ({"start_mw": 20}, "start_mw = 20, below its minimum"),
        ({"stop_mw": 20}, "stop_mw = 20, below its minimum"),
        ({"start_costs": [[1, 9], [5, 2]]}, "starts at .* both rise"),
        ({"start_costs": [[5, 1], [2, 2]]}, "starts at .* both rise"),
    ],
)
def test_impossible_data_is_refused_by_the_units_name(keys, problem):
    with pytest.raises(InputError, match=rf"generators.units\[1\]: unit G1_bus1 has {problem}"):
        committed({"row": 1, **keys})


def test_commitment_needs_a_lead_of_an_hour_at_most():
    with pytest.raises(InputError, match="lead_minutes may be 60"):
        system_of(CASE, commitment={}, lead_minutes=120)


@pytest.mark.parametrize(
    ("table", "encoding"),
    [
        ("name,min_up_hours,quick,owner\nG1_bus1,2.5,,us\nG3_bus2,,yes,us\n", "utf-8"),
        ("Units\n\nRow;Min up hours;Quick;owner\n1;2,5;;us\n;;;\n3;;TRUE;us\n", "utf-16"),
    ],
)
def test_a_table_of_units(tmp_path, table, encoding):
    (tmp_path / "units.csv").write_text(table, encoding=encoding)
    study = study_in(tmp_path, commitment={}, generators={"file": "units.csv"})
    assert study.system.commitment.min_up_hours.tolist() == [3, 1, 1]
    assert study.system.commitment.is_fast_start.tolist() == [False, True, False]
    assert "'owner' are not used" in study.notes[0]
    assert "units.csv" in study.input_hashes


@pytest.mark.parametrize(
    ("table", "problem"),
    [
        ("name,min_up_hours\nG1_bus1,-3", "line 2: unit G1_bus1 has -3 hours"),
        ("name,min_up_hours\nG1_bus1,long", "line 2 .*G1_bus1.*holds 'long'"),
        ("name,quick\nG1_bus1,maybe", "Write true or false"),
        ("name,quick\nG1_bus2,yes", "no unit is named 'G1_bus2'. Did you mean"),
        ("row,quick\n1,yes\n1,no", "line 3 .* earlier row"),
        ("row,cold_start_cost\n1,5", "together"),
        ("row,uptime\n1,5", "sets nothing"),
        ("unit,quick\n1,yes", "no column 'name' or 'row' or 'bus'"),
    ],
)
def test_a_bad_table_is_refused(tmp_path, table, problem):
    (tmp_path / "units.csv").write_text(table)
    with pytest.raises(InputError, match=problem):
        study_in(tmp_path, commitment={}, generators={"file": "units.csv"})


def test_reserves_and_the_day_ahead_load(tmp_path):
    real, ahead = ({"file": name, "column": "need"} for name in ("load.csv", "ahead.csv"))
    reserves = [
        {"name": "fixed", "mw": 5, "direction": "down", "given_by": "G2_bus1"},
        {"name": "share", "load_share": 0.1, "area": 2},
        {"name": "series", "mw": real, "day_ahead_mw": ahead},
    ]
    study = study_in(tmp_path, reserves=reserves, demand={"day_ahead_file": "ahead.csv"})
    held = study.system.reserves
    assert held.is_up.tolist() == [False, True, True]
    assert held.generator[held.reserve < 2].tolist() == [1, 2, 3, 4]
    assert study.conditions(10, 1).reserve_mw[0] == pytest.approx([5, 4.4, 10])
    assert study.day_ahead_conditions(10, 1).reserve_mw[0] == pytest.approx([5, 8.4, 10.5])
    assert study.day_ahead_conditions(10, 1).demand_mw.sum() == pytest.approx(210)


def test_with_no_forecast_the_day_ahead_is_the_schedule(tmp_path):
    study = study_in(tmp_path, commitment={})
    real, ahead = study.conditions(23, 43), study.day_ahead_conditions(23, 43)
    assert real.demand_mw.shape == (43, 3)
    assert np.array_equal(real.demand_mw, ahead.demand_mw)
    assert real.reserve_mw is real.least_mw is ahead.most_mw is None


@pytest.mark.parametrize(
    ("keys", "problem"),
    [
        ({"area": 3}, "the reserve spin can be given by no unit: none is in its area"),
        ({"area": 4}, "no area 4"),
        ({"given_by": "G1_bus1"}, "no unit: G1_bus1 cannot move"),
        ({"given_by": "Coal"}, "no unit or fuel is called 'Coal'"),
    ],
)
def test_a_reserve_that_no_unit_can_give_is_refused(keys, problem):
    with pytest.raises(InputError, match=problem):
        system_of(
            CASE,
            reserves=[{"name": "spin", "mw": 5, **keys}],
            generators={"units": [{"row": 1, "ramp": 0}]},
        )


def test_the_minimum_generation_that_counts_is_that_of_units_that_must_run(tmp_path):
    def warnings(unit, **keys):
        units = [{"row": 1, "min_mw": 190, **unit}]
        return " ".join(study_in(tmp_path, generators={"units": units}, **keys).notes)

    assert "Add [commitment]" in warnings({})
    assert warnings({}, commitment={}) == ""
    assert "must-run units' minimum" in warnings({"must_run": True}, commitment={})


def test_init_commits_units_where_their_minimum_exceeds_the_load(tmp_path):
    text = case_text([bus(1, 100)], [gen(1, 90, 60)] * 2, [], [poly(10, 0)] * 2)
    (tmp_path / "tiny.m").write_text(text)
    made = write_first_study(tmp_path / "study.toml", str(tmp_path / "tiny.m"), *NO_FILES, None)
    assert "commits units" in made["warnings"][0]
    assert load_study(tmp_path).system.commitment.start_cost.tolist() == [[4500], [4500]]
