"""One known series, saved in many ways, must read the same; what is ambiguous must be refused."""

import gzip
import json

import numpy as np
import pandas as pd
import pytest

from cases.common.errors import InputError
from cases.series.catalog import Catalog
from cases.series.keys import FileKeys
from tests.helpers import SHARED, needs_shared

TIMES = pd.date_range("2021-01-12", periods=96, freq="30min", name="time")
WIND = pd.DataFrame({"Nørd": 990.5 + np.arange(96) * 1.25, "south": np.arange(96.0)}, index=TIMES)
FLAT = WIND.reset_index()
LONG = FLAT.melt("time", var_name="site")
TEXT = WIND.to_csv()
HEADER, *ROWS = TEXT.splitlines()


def timed(**columns):
    """The series with other time columns, each a strftime pattern or a list."""
    made = {k: TIMES.strftime(v) if isinstance(v, str) else v for k, v in columns.items()}
    return pd.concat([pd.DataFrame(made), WIND.reset_index(drop=True)], axis=1).to_csv(index=False)


def lines(*rows):
    return "\n".join(rows) + "\n"


def workbook(path):
    with path.open("wb") as stream, pd.ExcelWriter(stream, engine="openpyxl") as book:
        pd.DataFrame({"About": ["Exported by the operator"]}).to_excel(book, sheet_name="Cover")
        WIND.to_excel(book, sheet_name="Data", startrow=3, startcol=1)


WAYS = {
    "plain": TEXT,
    "tabs": WIND.to_csv(sep="\t"),
    "bars": WIND.to_csv(sep="|"),
    "spaces": WIND.to_csv(sep=" ", date_format="%Y-%m-%dT%H:%M"),
    "aligned": FLAT.to_string(index=False, col_space=24),
    "decimal commas": WIND.to_csv(sep=";", decimal=","),
    "quoted decimal commas": WIND.to_csv(decimal=","),
    "all quoted": WIND.to_csv(quoting=1),
    "thousands": WIND.map("{:,.2f}".format).to_csv(),
    "German thousands": WIND.map(lambda x: f"{x:,.2f}".translate(str.maketrans(",.", ".,"))).to_csv(
        sep=";"
    ),
    "French thousands": WIND.map(lambda x: f"{x:,.2f}".replace(",", "\u202f")).to_csv(),
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "UTF-16": TEXT.encode("utf-16"),
    "UTF-16 with no mark": TEXT.encode("utf-16-le"),
    "Latin-1 and CRLF": TEXT.replace("\n", "\r\n").encode("latin-1"),
    "full-width digits": TEXT.replace("991.75", "\uff1991\uff0e75"),
    "CR": TEXT.replace("\n", "\r"),
    "gzip": gzip.compress(TEXT.encode()),
    "titles": lines("sep=,", "Wind; by farm", "From,2021-01-12", "2021-02-01", "", HEADER, *ROWS),
    "unit row": lines(HEADER, "UTC,MW,MW", *ROWS),
    "footer": lines(HEADER, *ROWS, "", "Total,100788,4560", "© The operator, 2021"),
    "empty rows and columns": lines(*(f",{row},,\n,,,,," for row in [HEADER, *ROWS])),
    "repeated header": lines(HEADER, *ROWS[:50], HEADER, *ROWS[50:]),
    "padded cells": TEXT.replace(",", " , "),
    "header case and unit": lines("TIME, NØRD (MW) ,South", *ROWS),
    "header on two lines": lines('time,"Nørd\n[MW]",south', *ROWS),
    "index column": FLAT.to_csv(),
    "newest first": WIND[::-1].to_csv(),
    "shuffled and repeated": pd.concat([WIND, WIND[:30]]).sample(frac=1, random_state=0).to_csv(),
    "day first": timed(t="%d/%m/%Y %H:%M"),
    "month first": timed(t="%m/%d/%y %I:%M:%S %p"),
    "month by name": timed(t="%d-%b-%Y %H:%M"),
    "long date": timed(t="%a, %B %d, %Y %H:%M"),
    "compact": timed(timestamp="%Y%m%d%H%M"),
    "Zulu": timed(t="%Y-%m-%dT%H:%M:%S.000Z"),
    "offset": timed(t=(TIMES - pd.Timedelta("5h")).strftime("%Y-%m-%d %H:%M-05:00")),
    "zone in the heading": timed(**{"Time (UTC+1)": TIMES + pd.Timedelta("1h")}),
    "local and UTC": timed(local=TIMES + pd.Timedelta("1h"), time_utc=TIMES),
    "range": timed(MTU="%d.%m.%Y %H:%M - 99.99.9999 00:00"),
    "date and time": timed(Date="%d.%m.%Y", Time="%H:%M"),
    "from and to": timed(day="%Y-%m-%d", to=(TIMES + TIMES.freq).strftime("%H:%M"), von="%H:%M"),
    "ends by heading": timed(**{"Interval Ending": TIMES + TIMES.freq}),
    "period": timed(Year="%Y", Month="%m", Day="%d", Period=list(range(1, 49)) * 2),
    "parts": timed(year="%Y", month="%m", day="%d", hour="%H", minute="%M"),
    "Unix seconds": timed(time=TIMES.as_unit("s").asi8),
    "spreadsheet days": timed(time=TIMES.to_julian_date() - 2415018.5),
    "long": LONG.to_csv(index=False),
    "long with a flag": LONG.assign(ok=["y", "n", "y"] * 64)
    .sort_values("time")
    .to_csv(index=False),
    "JSON records": FLAT.to_json(orient="records", date_format="iso"),
    "JSON lines": LONG.to_json(orient="records", date_format="iso", lines=True),
    "JSON in a wrapper": json.dumps({"unit": "MW", "data": FLAT.astype(str).to_dict("records")}),
    "Parquet": WIND.to_parquet(),
    "Parquet with a zone": WIND.tz_localize("UTC").tz_convert("Asia/Tokyo").to_parquet(),
    "Feather": FLAT.to_feather,
    "xlsx": workbook,
}


def track(folder, content, column="nørd", **keys):
    path = folder / "wind.dat"
    if callable(content):
        content(path)
    else:
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return Catalog(folder, []).track(FileKeys(file=[path.name], **keys), column, "column")


def assert_is(found, series):
    np.testing.assert_array_equal(found.starts, series.index.as_unit("s").asi8)
    np.testing.assert_allclose(found.values, series.to_numpy(), rtol=1e-12)


@pytest.mark.parametrize("way", WAYS)
def test_same_series_however_it_is_saved(tmp_path, way):
    assert_is(track(tmp_path, WAYS[way]), WIND["Nørd"])


def test_long_table_with_numbered_sites(tmp_path):
    numbered = LONG.replace({"site": {"Nørd": "101", "south": "102"}}).to_csv(index=False)
    assert_is(track(tmp_path, numbered, "101"), WIND["Nørd"])


def test_hour_ending(tmp_path):
    hours = WIND[::2]
    rows = [f"{time:%m/%d/%Y},{time.hour + 1},{mw}" for time, mw in hours["Nørd"].items()]
    assert_is(track(tmp_path, lines("Date,HE,Nørd", *rows)), hours["Nørd"])


def test_files_in_sequence_and_one_per_farm(tmp_path):
    WIND[40:].to_csv(tmp_path / "part-1.csv", sep=";")
    WIND[:50].to_parquet(tmp_path / "part-2.csv")
    assert_is(Catalog(tmp_path, []).track(FileKeys(file=["part-*"]), "south", "k"), WIND["south"])
    for name in WIND:
        WIND[name].rename("MW").to_csv(tmp_path / f"{name}.txt")
    keys = FileKeys(file=["*.txt"])
    assert_is(Catalog(tmp_path, []).track(keys, None, "k", hint="south"), WIND["south"])
    with pytest.raises(InputError, match="two values for .*each its own `file`"):
        Catalog(tmp_path, []).track(keys, "MW", "k")
    summed = Catalog(tmp_path, []).track(FileKeys(file=["*.txt"], repeats="sum"), "MW", "k")
    assert_is(summed, WIND.sum(axis=1))


@pytest.mark.parametrize("cell", ["", "-", "n/a", "#N/A", "NaN", "Suspect", "-9999"])
def test_cells_with_no_number_are_gaps(tmp_path, cell):
    found = track(tmp_path, TEXT.replace("991.75", cell))
    assert_is(found, WIND["Nørd"].drop(TIMES[1]))


def year_in(zone, minutes=30):
    utc = pd.date_range("2021-03-01", "2021-11-15", freq=f"{minutes}min", tz="UTC", name="time")
    return pd.Series(np.arange(len(utc)) + 0.5, utc, name="Nørd").tz_convert(zone)


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/Los_Angeles", "Australia/Sydney"])
@pytest.mark.parametrize("minutes", [15, 60])
@pytest.mark.parametrize("order", ["as lived", "newest first", "sorted by the clock"])
def test_both_clock_changes(tmp_path, zone, minutes, order):
    series = year_in(zone, minutes)
    local = series.tz_localize(None)
    rows = {"as lived": local, "newest first": local[::-1]}.get(
        order, local.sort_index(kind="stable")
    )
    assert_is(track(tmp_path, rows.to_csv(), timezone=zone), series)
    with pytest.raises(InputError, match="like a clock change.*--timezone"):
        track(tmp_path, rows.to_csv())


@pytest.mark.parametrize("minutes", [15, 60])
@pytest.mark.parametrize("clock_of", ["start", "end"])
def test_end_stamps_through_both_clock_changes(tmp_path, minutes, clock_of):
    series, step = year_in("Europe/Paris", minutes), pd.Timedelta(minutes=minutes)
    ends = series.index.tz_localize(None) + step
    if clock_of == "end":
        ends = (series.index + step).tz_localize(None)
    text = series.set_axis(ends).to_csv()
    assert_is(track(tmp_path, text, timezone="Europe/Paris", stamps="end"), series)


def test_settlement_periods_count_through_long_and_short_days(tmp_path):
    series = year_in("Europe/London")[:-1]
    frame = pd.DataFrame({"date": series.index.date, "Nørd": series.to_numpy()})
    frame["Settlement Period"] = frame.groupby("date").cumcount() + 1
    assert_is(track(tmp_path, frame.to_csv(index=False), timezone="Europe/London"), series)


def test_standard_time_is_not_taken_for_a_zone_with_summer_time(tmp_path):
    series = year_in("Etc/GMT-1")
    text = series.tz_localize(None).to_csv()
    assert_is(track(tmp_path, text, timezone="+01:00"), series)
    with pytest.raises(InputError, match="never showed 2021-03-28 02:00"):
        track(tmp_path, text, timezone="Europe/Berlin")


ONE_DAY = lines("t,Nørd", "01/02/2021 00:00,1", "01/02/2021 01:00,2")
GROUPED = lines("t;Nørd", "2021-01-01 00:00;1.234", "2021-01-01 01:00;987")
TWICE = lines(HEADER, *ROWS, ROWS[3].replace("994.25", "5"))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (ONE_DAY, "line 2: .* day or the month first.*date_order.*--date-order"),
        (GROUPED, "line 2: in '1.234'.*decimal.*--decimal"),
        (TWICE, r"994.25 \(.*line 5\) and 5 \(.*line 98\).*repeats"),
        (TEXT.replace("994.25", "99.4.25"), "line 5: '99.4.25' in column 'Nørd' is not a number"),
        (TEXT.replace("994.25", "994,25"), "line 5 has more cells"),
        (TEXT.replace("01-12 01:30", "01-32 01:30"), "line 5: .* is not a date"),
        (TEXT.replace("2021-01-12 01:00:00", "soon"), "line 4: 'soon' is not a date"),
        (TEXT.replace("south", "nørd "), "fits several columns"),
        (WIND.to_csv(index=False), "no column of dates"),
        (HEADER, "no rows"),
        ("", "is empty"),
        ("<html><body>Log in</body></html>", "web page"),
        (WIND.to_parquet()[:-20], "damaged Parquet"),
        (b"PK\x03\x04 cut short", "damaged"),
        ('[{"time": "2021', "not valid JSON"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_refusals_name_the_place_and_the_cure(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        track(tmp_path, text, "NØRD")


def test_keys_settle_what_is_ambiguous(tmp_path):
    days = [track(tmp_path, ONE_DAY, date_order=order).starts[0] for order in ("dmy", "mdy")]
    assert days == [pd.Timestamp(day).timestamp() for day in ("2021-02-01", "2021-01-02")]
    assert [track(tmp_path, GROUPED, decimal=mark).values[0] for mark in ".,"] == [1.234, 1234]
    rules = ("first", "last", "mean")
    assert [track(tmp_path, TWICE, repeats=r).values[3] for r in rules] == [994.25, 5, 499.625]


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    def sparse_file(path):
        with path.open("wb") as stream:
            stream.truncate(1_001_000_000)

    with pytest.raises(InputError, match="past the limit of 1,000 MB"):
        track(tmp_path, sparse_file)


@needs_shared
@pytest.mark.parametrize(
    ("part", "rows", "peak", "missing"), [(1, 52116, 4512, 36), (2, 53004, 4290, 2)]
)
def test_bpa(cli, part, rows, peak, missing):
    path = SHARED / "data" / "bpa" / f"WindGenTotalLoadYTD_2013_{part}.csv"
    found = cli("inspect", path, "--timezone", "America/Los_Angeles", "--json").json
    (wind,) = (column for name, column in found["columns"].items() if "79687" in name)
    assert (found["rows"], found["absent_rows"], found["interval_minutes"]) == (rows, 0, 5)
    assert (wind["max"], wind["missing"]) == (peak, missing)


@needs_shared
def test_rte(cli):
    found = {
        path.name.split("_")[2]: cli("inspect", path, "--timezone", "Europe/Paris", "--json").json
        for path in (SHARED / "data" / "rte").iterdir()
    }
    assert [region["rows"] for region in found.values()] == [43 * 96] * 12
    wind = found["Bretagne"]["columns"]["Eolien"]
    assert (wind["max"], wind["last"]) == (705, "2017-10-13T08:30:00Z")


@needs_shared
def test_50hertz(cli):
    (path,) = (SHARED / "data" / "50hertz").iterdir()
    found = cli("inspect", path, "--timezone", "Europe/Berlin", "--json").json
    assert (found["rows"], found["start"]) == (35040, "2018-12-31T23:00:00Z")
    assert found["columns"]["MW"]["max"] == 16217.06
    assert found["columns"]["MW"]["mean"] == pytest.approx(4520.784, abs=5e-4)
