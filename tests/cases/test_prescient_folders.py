"""What Prescient's manual allows in a folder. The costs are worked out on paper."""

import pandas as pd
import pytest

from simulator import InputError, audit, load_study, simulate, solve

DAYS = [f"2021,2,{day}" for day in range(1, 5)]
FILES = {
    "bus.csv": "Bus ID,Bus Type,MW Load,Area\nnorth,Ref,0,1.0\nsouth,PQ,1,2.0\n",
    "branch.csv": "UID,From Bus,To Bus,X,Cont Rating\ntie,north,south,0.1,\n",
    "gen.csv": "GEN UID,Bus ID,Unit Type,PMax MW,PMin MW,Fuel Price $/MMBTU,"
    "Output_pct_0,Output_pct_1,HR_avg_0,HR_incr_1\n"
    "cheap,north,STEAM,200,20,2,0.1,1,10000,10000\n"
    "#2 peak,south,CC,100,10,5,0.1,1,10000,10000\n"
    "# a remark\n"
    "river,north,HYDRO,10,,,,,,\n"
    "breeze,south,WIND,,,,,,,\n",
    "reserves.csv": "Reserve Product,Requirement (MW)\n",
    "timeseries_pointers.csv": "Simulation,Category,Object,Parameter,Data File\n"
    "REAL_TIME,Area,2,MW Load,use.csv\nREAL_TIME,Generator,breeze,PMax MW,green.csv\n",
    "use.csv": f"Year,Month,Day,{','.join(str(h + 1) for h in range(24))}\n"
    + "".join(f"{day}{',100' * 24}\n" for day in DAYS),
    "green.csv": "Year,Month,Day,Period,breeze\n"
    + "".join(f"{day},{h + 1},{20 + 20 * (h % 2)}\n" for day in DAYS for h in range(24)),
}
PLAIN = 2 * 20 * (100 - 10 - 30)  # two hours of the cheap unit, after the river and the wind


def study_of(folder, changes=(), **keys):
    for name, text in (FILES | dict(changes)).items():
        (folder / name).write_text(text)
    usual = {"network": folder, "start": "2021-02-01", "days": 1 / 12, "interval_minutes": 60}
    return load_study(usual | {"policies": ["perfect"], "commitment": {"gap": 1e-6}} | keys)


def cost(results):
    assert audit(results)["ok"]
    return results.summary["policies"]["perfect"]["total_cost"]


def test_names_blanks_and_a_row_for_each_day(tmp_path):
    study = study_of(tmp_path)
    results = simulate(study)
    assert cost(results) == pytest.approx(PLAIN)
    assert list(results.prices["planned_lmp"]) == ["north", "south"]
    assert list(results.flows["flow_mw"]) == ["tie"]
    assert list(study.units.index) == ["cheap", "#2 peak", "river"]
    assert study.farms.loc["breeze"].tolist() == ["south", 40]
    assert "river have no 'PMax MW' series" in " ".join(study.notes)


@pytest.mark.parametrize("columns", ["", "Timeframe (sec),"])
def test_a_reserve_is_held_in_the_area_of_its_name(tmp_path, columns):
    text = f"Reserve Product,{columns}Requirement (MW)\nSpin_Up_R2,{'600,' * bool(columns)}15\n"
    assert cost(simulate(study_of(tmp_path, {"reserves.csv": text}))) == pytest.approx(
        PLAIN + 2 * 10 * 30
    )
    kinds = "Simulation_Parameters,DAY_AHEAD,REAL_TIME\nReserve_Products,Reg_Up,\n"
    listed = {"simulation_objects.csv": kinds}
    assert not study_of(tmp_path, {"reserves.csv": text} | listed).settings.reserves


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        ("gen.csv", "2,0.1,1,", "2,10,100,", "'cheap'.* Output_pct of 100"),
        ("gen.csv", "cheap,north", "cheap,nord", "'nord', is not in bus.csv.*'north'"),
        ("gen.csv", "HYDRO,10", "HYDRO,", "'river'.* no 'PMax MW'"),
        ("bus.csv", "south,", "north,", "not in bus.csv|no name of its own"),
    ],
)
def test_slips_are_refused(tmp_path, file, old, new, words):
    with pytest.raises(InputError, match=words):
        study_of(tmp_path, {file: FILES[file].replace(old, new)})


def test_a_study_names_its_buses_and_a_failed_window_replays(tmp_path):
    keys = {"flexible": [{"bus": "south", "down": 0, "up": 0}], "strict": True, "commitment": False}
    keys["generators"] = {"remove_at_buses": ["north"], "units": [{"bus": "south", "max_mw": 20}]}
    with pytest.raises(Exception, match="failed-window"):
        simulate(study_of(tmp_path, **keys), tmp_path / "run")
    parts = solve(tmp_path / "run/failed-window", overrides={"strict": False})["cost_parts"]
    assert parts["shed"] == pytest.approx(60 * 10_000)
    with pytest.raises(InputError, match=r"flexible\[1\]: bus 'sout' .* 'south'"):
        study_of(tmp_path, flexible=[{"bus": "sout", "down": 0, "up": 0}])


def test_a_unit_with_no_heat_rates_takes_its_cost_from_a_table(tmp_path):
    changes = {"gen.csv": FILES["gen.csv"].replace("2,0.1,1,10000,10000", ",,,,")}
    with pytest.raises(InputError, match="'cheap'.* has no cost"):
        study_of(tmp_path, changes)
    table = pd.DataFrame({"name": ["cheap", "#gone"], "cost_per_mwh": [10, 1]})
    study = study_of(tmp_path, changes, generators={"file": table})
    assert cost(simulate(study)) == pytest.approx(PLAIN / 2)
    assert "line(s) 3 start with #" in " ".join(study.notes)
