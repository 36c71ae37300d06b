"""Hours and periods that are counted, under any word, and the other layouts of downloads."""

import json

import numpy as np
import pandas as pd
import pytest

from tests.helpers import SHARED, made_up_series, needs_shared

DAYS = ["2023-06-05", "2023-06-06", "2023-06-07"]
DOWNLOADS = SHARED / "faults/downloads"
CASES = json.loads((DOWNLOADS / "cases.json").read_text("utf-8")) if SHARED.is_dir() else []


def read(cli, path, text):
    path.write_text(text, "utf-8")
    found = cli("inspect", path, "--json").json
    (column,) = found["columns"].values()
    return (
        found["start"],
        found["interval_minutes"],
        found["rows"],
        column["first_values"][1]["value"],
    )


@pytest.mark.parametrize("label", ["{}", "{}時", "Ora {}", "H{:02d}", "{} ч"])
@pytest.mark.parametrize(("first", "count"), [(0, 24), (1, 24), (1, 48), (1, 96)])
def test_a_count_through_each_day_is_its_time(cli, tmp_path, label, first, count):
    labels = [label.format(first + at) for at in range(count)]
    expected = "2023-06-05T00:00:00Z", 1440 / count, 3 * count, 101.5
    rows = [f"{day},{each},{100.5 + at}" for day in DAYS for at, each in enumerate(labels)]
    assert read(cli, tmp_path / "long.csv", "\n".join(["Tarih,Saat,Güç", *rows])) == expected
    rows = [f"{day},{','.join(str(100.5 + at) for at in range(count))}" for day in DAYS]
    assert (
        read(cli, tmp_path / "wide.csv", "\n".join([f"Tarih,{','.join(labels)}", *rows]))
        == expected
    )


@pytest.mark.parametrize("rows", [slice(None), slice(0, -7), slice(5, -7)])
def test_days_that_end_at_24_are_stamped_at_their_ends(cli, tmp_path, rows):
    lines = [f"{day},{hour}:00,{hour}" for day in DAYS for hour in range(1, 25)][rows]
    start = read(cli, tmp_path / "a.csv", "\n".join(["date,time,wind", *lines]))[0]
    assert start == f"2023-06-05T{rows.start or 0:02d}:00:00Z"


@pytest.mark.parametrize("seed", range(8))
def test_rows_in_no_order_keep_their_times(cli, tmp_path, seed):
    lines = [
        f"2023-06-05 {hour:02d}:00,{hour}.5" for hour in np.random.default_rng(seed).permutation(24)
    ]
    assert read(cli, tmp_path / "a.csv", "\n".join(["time,wind", *lines]))[3] == 1.5


def test_a_zone_that_contradicts_the_local_column_is_refused(cli, tmp_path):
    times = pd.date_range("2023-06-05", periods=48, freq="h")
    frame = pd.DataFrame({"time": times, "local_time": times - pd.Timedelta(hours=6), "wind": 1.5})
    frame.to_csv(tmp_path / "a.csv", index=False)
    for zone in ("UTC", "America/Regina"):
        found = cli("inspect", tmp_path / "a.csv", "--timezone", zone, "--json").json
        assert found["start"] == "2023-06-05T00:00:00Z"
    assert "-6 hours from 'time'" in cli("inspect", tmp_path / "a.csv", "--timezone", "CET").err


def test_init_stops_where_it_cannot_tell_wind_from_the_rest(cli, tmp_path):
    made_up_series(days=9).set_axis(["Tuuli", "Meri", "Kaasu"], axis=1).to_csv(tmp_path / "a.csv")
    done = cli("init", "case9", "--wind", tmp_path / "a.csv", "--out", tmp_path)
    assert "'Kaasu' does not behave like it. The candidates are" in done.err


@needs_shared
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_known_downloads(cli, tmp_path, case):
    found = cli("inspect", DOWNLOADS / case["file"], *case["args"], "--json").json
    assert all(found[key] == case[key] for key in ("rows", "start", "interval_minutes"))
    for name, mean in case["means"].items():
        column = found["columns"].get(name) or next(iter(found["columns"].values()))
        assert column["mean"] == pytest.approx(mean)
        if "first_value" in case:
            assert column["first_values"][0]["value"] == case["first_value"][name]
    if wind := case.get("init_wind"):
        done = cli("init", "case39", "--wind", DOWNLOADS / case["file"], "--out", tmp_path)
        assert f"wind farms: {wind[0]!r}. " in done.err or "unclear" in done.err
