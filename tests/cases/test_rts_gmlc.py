"""A made-up folder in RTS-GMLC's format, and the packaged system."""

import json

import numpy as np
import pytest

from cases.common.errors import InputError
from cases.init.first_study import write_first_study
from cases.study.equipment.assembly import build_system
from cases.study.loading import load_study
from cases.study.saved_window import window_document
from cases.study.toml_file import study_file
from cases.study.window_files import read_window
from cases.window import Window
from tests.helpers import NO_FILES

TABLES = {
    "bus.csv": "Bus ID,Bus Type,MW Load,MVAR Load,Area\n1,Ref,30,6,North\n2,PQ,10,2,North\n",
    "branch.csv": "UID,From Bus,To Bus,R,X,Cont Rating\nA,1,2,0.01,0.1,80\n",
    "gen.csv": (
        "GEN UID,Bus ID,Unit Type,Category,Fuel,PMax MW,PMin MW,Min Up Time Hr,Min Down Time Hr,"
        "Ramp Rate MW/Min,Start Time Warm Hr,Start Time Cold Hr,Start Heat Hot MBTU,"
        "Start Heat Warm MBTU,Start Heat Cold MBTU,Fuel Price $/MMBTU,Output_pct_0,Output_pct_1,"
        "HR_avg_0,HR_incr_1,VOM,Storage Roundtrip Efficiency\n"
        "coal,1,STEAM,Coal,Coal,100,40,4.5,2,1,5,9,10,20,30,2,0.4,1,12000,9000,1,0\n"
        "peak,2,CT,Gas CT,NG,50,10,1,1,4,0,1,1,2,3,4,0.2,1,15000,10000,0,0\n"
        "sun,2,PV,Solar PV,Solar,20,0,0,0,20,0,0,0,0,0,0,0,NA,0,NA,0,0\n"
        "roof,2,RTPV,Solar RTPV,Solar,20,0,0,0,20,0,0,0,0,0,0,0,NA,0,NA,0,0\n"
        "gust,1,WIND,Wind,Wind,25,0,0,0,25,0,0,0,0,0,0,0,NA,0,NA,0,0\n"
        "cell,2,STORAGE,Storage,Storage,5,0,0,0,5,0,0,0,0,0,0,0,NA,0,NA,0,81\n"
    ),
    "storage.csv": "GEN UID,Max Volume GWh,Initial Volume GWh,position\ncell,0.02,0.005,head\n",
    "reserves.csv": (
        "Reserve Product,Timeframe (sec),Requirement (MW),Eligible Regions,"
        "Eligible Device SubCategories,Direction\n"
        'Fast,300,,North,"(Gas CT,Wind)",Up\nSlow,1200,7,(North),"(Gas CT,Coal)",Down\n'
    ),
    "timeseries_pointers.csv": "Simulation,Category,Object,Parameter,Data File\n"
    + "".join(
        f"{clock},{thing},../SERIES/{clock}{file}.csv\n"
        for clock in ("DAY_AHEAD", "REAL_TIME")
        for thing, file in [
            ("Generator,sun,PMax MW", ""),
            ("Generator,roof,PMax MW", ""),
            ("Generator,roof,PMin MW", ""),
            ("Generator,gust,PMax MW", ""),
            ("Area,North,MW Load", ""),
            ("Reserve,Fast,Requirement", "_days"),
        ]
    ),
}


@pytest.fixture
def folder(tmp_path):
    for name in ("SourceData", "series"):
        (tmp_path / "data" / name).mkdir(parents=True)
    for name, text in TABLES.items():
        (tmp_path / "data/SourceData" / name).write_text(text)
    for clock, count, more in (("DAY_AHEAD", 24, 1), ("REAL_TIME", 288, 0)):
        days, periods = range(1, 8), range(1, count + 1)
        values = f"{12 + more},{3 + more},{10 + more},{80 + more}"
        rows = [f"2020,1,{day},{period},{values}" for day in days for period in periods]
        text = "\n".join(["Year,Month,Day,Period,sun,roof,gust,North", *rows])
        (tmp_path / f"data/series/{clock}.csv").write_text(text)
        rows = [f"2020,1,{day}," + ",".join(str(p / 100) for p in periods) for day in days]
        text = "\n".join(["Year,Month,Day," + ",".join(map(str, periods)), *rows])
        (tmp_path / f"data/series/{clock}_days.csv").write_text(text)
    study = 'network = "data"\nstart = "2020-01-05"\ndays = 1\n[commitment]\n'
    (tmp_path / "study.toml").write_text(study)
    return tmp_path


def edit(folder, name, old, new):
    assert old in TABLES[name]
    (folder / "data/SourceData" / name).write_text(TABLES[name].replace(old, new))


def test_the_folders_equipment(folder):
    study = load_study(folder)
    system, generators = study.system, study.system.generators
    assert generators.names == ("coal", "peak", "sun", "roof")
    assert generators.fuel == ("Coal", "Gas CT", "Solar", "Solar")
    assert generators.ramp_mw.tolist() == [5, 20, np.inf, np.inf]
    assert generators.cost.linear == pytest.approx([19, 40, 0, 0])
    assert generators.cost.constant[0] + 40 * 19 == pytest.approx(40 * (12 * 2 + 1))
    assert system.commitment.min_up_hours.tolist() == [5, 1]
    assert system.commitment.start_after_hours.tolist() == [[2, 5, 9], [1, 1, 1]]
    assert system.commitment.start_cost.tolist() == [[20, 40, 60], [12, 12, 12]]
    assert system.commitment.is_fast_start.tolist() == [False, True]
    assert system.reserves.is_up.tolist() == [True, False]
    assert system.reserves.generator.tolist() == [1, 0, 1]
    assert system.storage.initial_mwh == pytest.approx([5])
    assert system.storage.charge_efficiency == pytest.approx([0.9])
    assert study.forecasts.values[0, 0, 0] == pytest.approx(11 / 25)
    assert study.case.tables["bus"][:, 3].tolist() == [6, 2]


@pytest.mark.parametrize(("minutes", "need"), [(5, 0.13), (15, 0.14), (60, 0.185)])
def test_the_folders_series(folder, minutes, need):
    study = load_study(folder, {"interval_minutes": minutes})
    real, ahead = study.conditions(1, 1), study.day_ahead_conditions(1, 1)
    assert real.demand_mw[0] == pytest.approx([60, 20])
    assert np.r_[real.least_mw[0], real.most_mw[0]] == pytest.approx([0, 3, 12, 3])
    assert np.r_[ahead.least_mw[0], ahead.most_mw[0]] == pytest.approx([0, 4, 13, 4])
    assert np.r_[real.reserve_mw[0], ahead.reserve_mw[0]] == pytest.approx([need, 7, 0.02, 7])
    assert len(study.conditions(0, 10_000).most_mw) == study.period.count + study.period.outlook


def test_keys_choose_what_is_taken(folder):
    keys = {"real_series": "day-ahead", "storage": False, "reserves": ["Slow"]}
    overrides = {f"rts_gmlc.{key}": value for key, value in keys.items()}
    study = load_study(folder, overrides | {"wind.farms.1.capacity_mw": 50, "reserves.mw": 2})
    real = study.conditions(0, 1)
    assert [real.demand_mw.sum(), real.most_mw[0, 0], *real.reserve_mw[0]] == [81, 13, 2]
    assert study.wind.recorded[0] * study.system.farms.capacity_mw == pytest.approx([22])
    assert not study.system.storage.names


def test_the_folders_keys_are_added_only_once(folder):
    settings = load_study(folder).settings
    assert study_file(settings.model_dump(exclude_none=True), "x", folder).settings == settings


def test_a_changed_table_changes_the_hashes(folder):
    before = load_study(folder).input_hashes
    edit(folder, "gen.csv", "40,4.5", "40,6")
    assert load_study(folder).input_hashes != before
    assert sum(name.endswith(".csv") for name in before) == 4


@pytest.mark.parametrize(
    ("name", "old", "new", "problem"),
    [
        ("gen.csv", "40,4.5", "40,-4", "line 2 .*'coal'.*'Min Up Time Hr' is below zero"),
        ("gen.csv", "100,40", "30,40", "'coal'.* has Pmin above Pmax"),
        ("gen.csv", "12000", "NA", "'coal'.* no whole cost curve"),
        ("gen.csv", "10,20,30", "10,50,30", "unit coal has starts at"),
        ("gen.csv", "peak,2", "peak,9", "'peak'.* names bus 9"),
        ("gen.csv", "peak,2", "coal,2", "no name of its own"),
        ("gen.csv", "0,81", "0,0.81", "'cell'.* in percent"),
        ("branch.csv", "0.1,80", "x,80", "branch.csv, line 2 .* 'X' holds 'x'"),
        ("reserves.csv", "(Gas CT,Wind)", "(Wind)", "Fast can be given by no unit"),
        ("timeseries_pointers.csv", ",sun,PMax", ",sunn,PMax", "'sunn'.* Did you mean 'sun'"),
        ("timeseries_pointers.csv", ",sun,", ",son,", "'son', which is not in gen.csv"),
    ],
)
def test_bad_data_is_refused_by_name(folder, name, old, new, problem):
    edit(folder, name, old, new)
    with pytest.raises(InputError, match=problem):
        load_study(folder)


def test_a_saved_window_keeps_the_units(folder):
    study = load_study(folder)
    window = Window(study.conditions(0, 1), np.zeros((1, 1, 1)), np.ones(1))
    (folder / "window.json").write_text(json.dumps(window_document(study, window)))
    settings = study.settings.model_copy(update={"window_file": "window.json"})
    plain = type(study.case)("network.m", 100.0, study.case.tables)
    system = build_system(plain, settings, str(folder / "study.toml"), [])
    assert repr(system) == repr(study.system)


def test_one_windows_profile_gives_the_limits_and_needs(folder):
    study = load_study(folder)
    (folder / "scenarios.csv").write_text("scenario,interval,gust\n1,1,5\n")
    (folder / "profile.csv").write_text("interval,factor,sun,roof,roof least,Fast\n1,1,9,2,2,4\n")
    found = read_window(study.file, study.system, None, None, []).conditions
    assert np.r_[found.least_mw[0], found.most_mw[0]].tolist() == [0, 2, 9, 2]
    assert found.reserve_mw.tolist() == [[4, 7]]


def test_init_takes_a_folder(folder):
    write_first_study(folder / "new/study.toml", str(folder / "data"), *NO_FILES, None)
    assert load_study(folder / "new").system.commitment.generator.size == 2


def test_the_packaged_system():
    study = load_study("rts-gmlc", {"start": "2020-07-10", "days": 1})
    system = study.system
    assert len(system.commitment.generator) == len(system.network.bus_ids) == 73
    assert system.farms.capacity_mw.sum() == pytest.approx(2507.9)
    assert (len(system.generators.varying), system.links.max_mw.tolist()) == (76, [100])
    real = study.conditions(0, 288)
    assert real.demand_mw.sum() / 12 == pytest.approx(120_094, abs=1)
    assert real.reserve_mw.sum() == pytest.approx(0.03 * real.demand_mw.sum(), rel=1e-4)
    (note,) = study.notes
    assert "212_CSP_1" in note


@pytest.mark.parametrize(
    ("text", "hours_on", "output_mw"),
    [
        ("coal,peak,sun\n3,-2.5,1\n55,0,7\n", [3, -3], [55, 0]),
        ("\ufeffpeak;coal\r\n1;-4\r\n", [-4, 1], [np.nan, np.nan]),
        ("coal,peak\n3,\n55,\n10,\n", [3, np.nan], [55, np.nan]),
    ],
)
def test_the_initial_status_is_read(folder, text, hours_on, output_mw):
    (folder / "data/SourceData/initial_status.csv").write_bytes(text.encode())
    units = load_study(folder).system.commitment
    np.testing.assert_array_equal([units.given_hours_on, units.given_mw[:2]], [hours_on, output_mw])


def test_an_initial_status_that_does_not_fit_is_named(folder):
    path = folder / "data/SourceData/initial_status.csv"
    path.write_text("coal,peak\n3,1\n500,10\n")
    assert "the initial states of coal are not used" in " ".join(load_study(folder).notes)
    path.write_text("coal,peek\n3,1\n")
    assert any("initial_status.csv" in note and "peek" in note for note in load_study(folder).notes)


@pytest.mark.parametrize("rate", ["0.04", "often"])
def test_outage_data_is_read_when_units_may_fail(folder, rate):
    lines = TABLES["gen.csv"].splitlines()
    cells = ["FOR,MTTR Hr", f"{rate},40", *["0,0"] * (len(lines) - 2)]
    text = "\n".join(map(",".join, zip(lines, cells, strict=True)))
    (folder / "data/SourceData/gen.csv").write_text(text)
    assert load_study(folder).system.outages.generator.size == 0
    if rate == "often":
        with pytest.raises(InputError, match=r"gen.csv, line 2.*'FOR' holds 'often'"):
            load_study(folder, {"outages.forced": True})
    else:
        found = load_study(folder, {"outages.forced": True}).system.outages
        assert np.r_[found.generator, found.forced_rate, found.repair_hours].tolist() == [
            0,
            0.04,
            40,
        ]
