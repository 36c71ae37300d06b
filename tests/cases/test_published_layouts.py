"""Layouts that operators publish, made up here. Each must give back the series it was made from."""

import json

import numpy as np
import pandas as pd
import pytest

from cases.common.errors import InputError
from cases.init.column_choice import choose_columns
from cases.series.catalog import Catalog
from cases.series.inspection import inspect_series
from cases.series.keys import FileKeys
from cases.series.resample import average_onto
from tests.cases.test_series import assert_is, lines, track
from tests.helpers import SHARED, needs_shared

CHICAGO = "America/Chicago"


def lived(first, days=3, minutes=15, zone="UTC"):
    """Whole local days, each value its own."""
    end = pd.Timestamp(first) + pd.Timedelta(days=days)
    times = pd.date_range(first, end, freq=f"{minutes}min", tz=zone)[:-1]
    return pd.Series(np.arange(len(times)) * 7 % 1000 + 0.5, times)


def read(folder, files, **keys):
    """A catalog of these files, and the keys that name them."""
    for name, content in files.items():
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return Catalog(folder, []), FileKeys(file=list(files), **keys)


def row_per_day(series, minutes=15, again="{} (DST)"):
    """Columns named by each interval's end, with 0:00 last, and the repeated hour after that."""
    step, days = pd.Timedelta(minutes=minutes), {}
    for start, value in series.items():
        end, cells = start.tz_localize(None) + step, days.setdefault(start.date(), {})
        label = f"{end.hour}:{end.minute:02}"
        cells[again.format(label) if label in cells else label] = value
    ends = pd.date_range("2000", periods=1440 // minutes, freq=step) + step
    usual = [f"{end.hour}:{end.minute:02}" for end in ends]
    table = pd.DataFrame.from_dict(days, orient="index").rename_axis("Date")
    return table.reindex(columns=usual + [name for name in table if name not in usual])


@pytest.mark.parametrize("first", ["2022-02-14", "2022-03-12", "2022-11-05"])
@pytest.mark.parametrize("minutes", [15, 60])
@pytest.mark.parametrize("keys", [{}, {"stamps": "end"}])
def test_a_days_last_column_is_its_end(tmp_path, first, minutes, keys):
    series = lived(first, minutes=minutes, zone=CHICAGO)
    text = row_per_day(series, minutes).to_csv()
    assert_is(track(tmp_path, text, None, timezone=CHICAGO, **keys), series)


def test_the_repeated_hour_under_the_same_headings(tmp_path):
    series = lived("2022-11-05", zone=CHICAGO)
    text = row_per_day(series, again="{}#").to_csv().replace("#", "")
    assert_is(track(tmp_path, text, None, timezone=CHICAGO), series)


@pytest.mark.parametrize(
    ("header", "form"),
    [("Date,Time", "{:%F},{:%H:%M}"), ("Time", "{:%F} {:%H:%M}"), ("Date,HE", "{:%F},{:%H}")],
)
def test_midnight_under_the_day_that_it_ends(tmp_path, header, form):
    series = lived("2022-02-14", minutes=60)
    rows = [f"{form.format(t, t + pd.Timedelta('1h'))},{value}" for t, value in series.items()]
    assert_is(track(tmp_path, lines(f"{header},MW", *rows), "MW"), series)


def test_midnight_after_another_sites_evening_is_a_start(tmp_path):
    series = lived("2022-02-14", days=1, minutes=60)
    rows = [f"{t:%F %H:%M},{site},{value}" for site in "ABCD" for t, value in series.items()]
    assert_is(track(tmp_path, lines("time,site,MW", *rows), "B"), series)


@pytest.mark.parametrize("name", ["Min", "MIN (MW)", "min", "Sec", "HE", "mm"])
@pytest.mark.parametrize("beside", ["Max", "Other"])
def test_values_under_a_heading_that_looks_like_a_time(tmp_path, name, beside):
    series = lived("2022-02-14")
    text = pd.DataFrame({name: series, beside: series * 2}).tz_localize(None).to_csv()
    assert_is(track(tmp_path, text, name), series)


def test_a_small_whole_minimum_is_not_a_minute(tmp_path):
    series = lived("2022-02-14", minutes=60) % 50 // 1
    rows = [f"{t:%F},{t.hour},{value:.0f},70" for t, value in series.items()]
    assert_is(track(tmp_path, lines("Date,Hour,Min,Max", *rows), "Min"), series)
    rows = [f"{t:%F %H:%M},{value:.0f}" for t, value in series.items()]
    assert_is(track(tmp_path, lines("Time,Min", *rows), "Min"), series)


def test_a_minute_is_still_a_minute(tmp_path):
    series = lived("2022-02-14")
    rows = [f"{t:%F},{t.hour},{t.minute},{value}" for t, value in series.items()]
    assert_is(track(tmp_path, lines("Date,Hour,Min,MW", *rows), None), series)


@pytest.mark.parametrize("stamps", ["start", "end"])
def test_half_hourly_values_on_quarter_hour_rows(tmp_path, stamps):
    coarse, fine = lived("2016-02-15", minutes=30), lived("2016-02-15")
    late = pd.Timedelta("15min" if stamps == "end" else 0)
    columns = {"wind": coarse.shift(freq=2 * late), "forecast": fine.shift(freq=late)}
    catalog, keys = read(tmp_path, {"w.csv": pd.DataFrame(columns).to_csv()}, stamps=stamps)
    found = catalog.track(keys, "wind", "")
    assert_is(found, coarse)
    assert set(found.ends - found.starts) == {1800}
    assert_is(catalog.track(keys, "forecast", ""), fine)


def test_scattered_blanks_stay_gaps(tmp_path):
    series = lived("2016-02-15")
    series[np.random.default_rng(0).random(len(series)) < 0.6] = np.nan
    assert track(tmp_path, series.to_csv(), None).step == 900


def test_settlementdate_is_an_end_unless_it_is_only_a_date(tmp_path):
    series = lived("2023-02-14", minutes=30)
    text = series.shift(freq="30min").rename_axis("SETTLEMENTDATE").to_csv()
    assert_is(track(tmp_path, text, None), series)
    assert_is(track(tmp_path, text, None, stamps="start"), series.shift(freq="30min"))
    rows = [f"{t:%F},{2 * t.hour + t.minute // 30 + 1},{value}" for t, value in series.items()]
    assert_is(track(tmp_path, lines("settlementDate,settlementPeriod,MW", *rows), None), series)


@pytest.mark.parametrize(
    ("stamps", "expected"),
    # On paper. As starts: 30 for 120 s, 60 for 165 s, 90 for 15 s. As ends: 60, 90 and 20.
    [("start", [10, (30 * 120 + 60 * 165 + 90 * 15) / 300, 20]),
     ("end", [30, (60 * 120 + 90 * 165 + 20 * 15) / 300, 40])],
)  # fmt: skip
def test_extra_readings_between_the_regular_ones(tmp_path, stamps, expected):
    rows = {"00:00": 5, "05:00": 5, "10:00": 10, "15:00": 30, "17:00": 60, "19:45": 90}
    rows |= {"20:00": 20, "25:01": 40, "30:00": 5, "35:00": 5, "40:00": 5}
    text = lines("time,MW", *(f"2023-06-21 00:{clock},{mw}" for clock, mw in rows.items()))
    start = int(pd.Timestamp("2023-06-21 00:10Z").timestamp())
    found = average_onto(track(tmp_path, text, "MW", stamps=stamps), start, 300, 3)
    np.testing.assert_allclose(found, expected)


@pytest.mark.parametrize(
    "form",
    ["{0:%Y%m%d} {0.hour}:{0:%M}", "{:%d %m %Y %H:%M}", "{:%Y %m %d %H:%M}", "{:%m %d %Y,%H:%M}"],
)
def test_spellings_of_a_date(tmp_path, form):
    series = lived("2018-01-01")
    header = "Date,Time,MW" if "," in form else "Date/Time,MW"
    rows = [f"{form.format(time)},{value}" for time, value in series.items()]
    assert_is(track(tmp_path, lines(header, *rows), "MW"), series)


def inspected(folder, files, **keys):
    read(folder, files)
    return inspect_series(FileKeys(file=[str(folder / name) for name in files], **keys))


def test_a_days_total_is_no_series_and_older_names_still_work(tmp_path):
    series = lived("2022-02-14")
    days = row_per_day(series)
    days = pd.concat({"Wind": days, "Coal": 2 * days}, names=["Fuel"]).copy()
    days.insert(0, "Total", days.sum(axis=1))
    found = inspected(tmp_path, {"mix.csv": days.to_csv()})
    assert (list(found["columns"]), found["unused_columns"]) == (["Wind", "Coal"], ["Total"])
    for name in ("Wind", "Wind value"):
        assert_is(track(tmp_path, days.to_csv(), name), series)
    assert track(tmp_path, days.to_csv(), "Wind Total").values[0] == series[:96].sum()


@pytest.mark.parametrize(
    ("cells", "cure"), [(['"4,000"'], "decimal mark"), (["0", "1"], "two values")]
)
def test_a_side_column_blocks_only_itself(tmp_path, cells, cure):
    series = lived("2024-10-02") // 1
    rows = [f"{t:%F %H:%M},{value:.0f},{cell}" for t, value in series.items() for cell in cells]
    text = lines("time,measured,flag", *rows)
    assert_is(track(tmp_path, text, "measured"), series)
    found = inspected(tmp_path, {"w.csv": text})
    assert (list(found["columns"]), found["unused_columns"]) == (["measured"], ["flag"])
    assert cure in found["warnings"][0]
    with pytest.raises(InputError, match=cure):
        track(tmp_path, text, "flag")
    with pytest.raises(InputError, match=cure):
        inspected(tmp_path, {"w.csv": text.replace("flag", "wind")})


def test_cells_in_two_units_are_refused(tmp_path):
    text = lines("time,wind", "2024-01-01 00:00,900 kW", "2024-01-01 01:00,1.1 MW")
    with pytest.raises(InputError, match="mixes MW, kW"):
        track(tmp_path, text, "wind")


def halves(series, first, second, factor=1.0):
    """Two files in sequence, each with its heading; the first's values are multiplied."""
    one, other = (series[:100] * factor).rename(first), series[100:].rename(second)
    return {"a.csv": one.to_csv(), "b.csv": other.to_csv()}


@pytest.mark.parametrize(
    ("first", "second", "factor"),
    [
        ("Wind (kW)", "Wind (MW)", 1000),
        ("wind_gw", "wind_mw", 0.001),
        ("Wind [MWh] North", "Wind [MW] North", 0.25),
        ("WIND  mw", "Wind (MW)", 1),
    ],
)
def test_files_in_sequence_are_joined_in_one_unit(tmp_path, first, second, factor):
    series = lived("2017-06-30")
    catalog, keys = read(tmp_path, halves(series, first, second, factor))
    for name in (None, second, "wind*"):
        assert_is(catalog.track(keys, name, ""), series)
    assert_is(catalog.track(keys, first, ""), series * factor)
    assert any("converted" in note for note in catalog.notes) == (factor != 1)
    assert len(catalog.by_name(keys)) == 1


def test_a_unit_in_a_row_of_its_own(tmp_path):
    series = lived("2017-06-30")
    files = halves(series, "Wind", "Wind", 1000)
    for name, unit in (("a.csv", "kW"), ("b.csv", "MW")):
        files[name] = files[name].replace("\r", "").replace(",Wind\n", f"Time,Wind\n,[{unit}]\n")
    catalog, keys = read(tmp_path, files)
    assert_is(catalog.track(keys, "Wind", ""), series)


@pytest.mark.parametrize(
    ("second", "is_joined"),
    [("Farm 1 in the area (SCADA 7)", True), ("Farm 1 forecast", False), ("Farm 10", False)],
)
def test_a_change_of_heading_is_named(tmp_path, second, is_joined):
    series = lived("2017-06-30")
    catalog, keys = read(tmp_path, halves(series, "Farm 1", second))
    assert_is(catalog.track(keys, "Farm 1", ""), series if is_joined else series[:100])
    assert second in catalog.notes[0]


def test_a_file_for_each_quantity_and_month_is_no_change_of_heading(tmp_path):
    series = lived("2017-06-30")
    files = halves(series, "Wind kW", "Wind MW", 1000)
    files |= {f"load-{name}": text for name, text in halves(series, "Load", "Load").items()}
    catalog, keys = read(tmp_path, files)
    assert_is(catalog.track(keys, "Load", ""), series)
    assert catalog.notes == []
    assert_is(catalog.track(keys, "Wind", ""), series)


def day_by_day(series, heading, row, header="", repeat_header=False):
    rows = [] if repeat_header else ["Report published 2030-01-01", header]
    for day, part in series.groupby(series.index.date):
        rows += [heading.format(day), *[header] * repeat_header]
        rows += [f"{row.format(t, t.hour + 1)},{value}" for t, value in part.items()]
    return lines(*rows)


@pytest.mark.parametrize("repeat_header", [False, True])
@pytest.mark.parametrize("days", [1, 3])
@pytest.mark.parametrize(
    ("heading", "header", "row"),
    [
        ('"{:%B %d, %Y}",,', "Market Day,HourEnding,MW", "{:%F},{}"),
        ("{:%F},", "Time,MW", "{:%H:%M}"),
        ("Output on {:%A %d.%m.%Y},", "Hour,MW", "{1}"),
        ("{:%d %b %Y},,", "Date,Hour,MW", ",{1}"),
    ],
)
def test_a_date_above_its_rows(tmp_path, heading, header, row, days, repeat_header):
    series = lived("2024-01-16", days, minutes=60)
    text = day_by_day(series, heading, row, header, repeat_header)
    assert_is(track(tmp_path, text, "MW"), series)


def test_a_title_with_two_dates_is_not_guessed_at(tmp_path):
    text = day_by_day(lived("2024-01-16", 1, 60), "From {:%F} to 2024-01-20", "{1}", "Hour,MW")
    with pytest.raises(InputError, match="no column of dates"):
        track(tmp_path, text, "MW")


@pytest.mark.parametrize("first", ["2024-01-22", "2024-03-09", "2024-11-02"])
@pytest.mark.parametrize("form", ["%m/%d/%Y", "%a %d %b %Y"])
def test_days_across_the_columns(tmp_path, first, form):
    series = lived(first, minutes=60, zone=CHICAGO)
    days = row_per_day(series, 60, again="{}*").rename(index=lambda day: day.strftime(form))
    text = days.T.rename(index={"0:00": "24:00"}).rename_axis("Hour Ending").to_csv()
    assert_is(track(tmp_path, text, None, timezone=CHICAGO), series)


def test_inspect_shows_both_ends_and_draws_a_spike(tmp_path, cli):
    series = lived("2022-02-14", days=300).rename("<b>wind")
    series.iloc[12_345] = 77_777
    series.to_csv(tmp_path / "w.csv")
    found = cli("inspect", tmp_path / "w.csv", "--plot", tmp_path / "w.html", "--json").json
    column = found["columns"]["<b>wind"]
    assert column["first_values"][1] == {"time": "2022-02-14T00:15:00Z", "value": 7.5}
    assert column["last_values"][-1] == {"time": "2022-12-10T23:45:00Z", "value": series.iloc[-1]}
    page = (tmp_path / "w.html").read_text(encoding="utf-8")
    assert f"{series.index[12_345]:%Y-%m-%dT%H:%M:%S}" in page
    assert "<b>wind" not in page
    assert "2022-02-14T00:15:00Z" in cli("inspect", tmp_path / "w.csv").out
    assert cli("inspect", tmp_path / "w.csv", "--plot", tmp_path / "w.csv").status == 2


@needs_shared
def test_the_shared_layouts(cli):
    folder = SHARED / "faults" / "series"
    for case in json.loads((folder / "cases.json").read_text(encoding="utf-8")):
        decimal = ["--decimal", ","] * (case["kind"] == "thousands-mark-in-whole-numbers")
        found = cli("inspect", folder / case["file"], *case["args"], *decimal, "--json").json
        for key in ("rows", "start", "interval_minutes"):
            assert found[key] == case[key], case["file"]
        for name, mean in case["means"].items():
            assert found["columns"][name]["mean"] == pytest.approx(mean), case["file"]
        if "init_wind" in case:
            columns = Catalog(folder, []).by_name(FileKeys(file=[case["file"]]))
            assert choose_columns(columns, is_wind=True) == case["init_wind"]


def test_tabs_that_only_line_the_columns_up(tmp_path):
    series = lived("2019-03-19", days=1, minutes=60)
    rows = [f"\t{t.hour + 1}\t\t7\t\t{value}\t\t9" for t, value in series.items()]
    text = lines("03/19/19", "\tHour\t\tGEOTHERMAL\tWIND TOTAL\tSOLAR\t\t", *rows)
    assert_is(track(tmp_path, text, "WIND TOTAL"), series)
