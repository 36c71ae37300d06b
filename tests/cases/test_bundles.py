"""Several tables in one file, and files that settle each other's dates."""

import gzip
import io
import zipfile

import pandas as pd
import pytest

from cases.common import limits
from cases.common.errors import InputError
from tests.cases.test_published_layouts import lived, read
from tests.cases.test_series import assert_is, track

SERIES = lived("2023-04-11", minutes=60).rename("Wind").rename_axis("Time Stamp")
DAYS = {f"{day}.csv": part for day, part in SERIES.tz_localize(None).groupby(SERIES.index.day)}
AMERICAN = {name: day.to_csv(date_format="%m/%d/%Y %H:%M") for name, day in DAYS.items()}


def zipped(members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


def workbook(sheets):
    stream = io.BytesIO()
    with pd.ExcelWriter(stream, engine="openpyxl") as book:
        for name, table in sheets.items():
            table.to_excel(book, sheet_name=name)
    return stream.getvalue()


@pytest.mark.parametrize(
    "members",
    [
        {"../all.csv": SERIES.to_csv()},
        AMERICAN | {"__MACOSX/._11.csv": b"\0", "folder/": ""},
        {f"{name}.zip": zipped({name: text}) for name, text in AMERICAN.items()},
        {f"{name}.gz": gzip.compress(text.encode()) for name, text in AMERICAN.items()},
        {"months.xlsx": workbook(DAYS)},
    ],
    ids=["one", "many", "nested", "gzipped", "workbook"],
)
def test_zip_files(tmp_path, members):
    assert_is(track(tmp_path, zipped(members), "wind"), SERIES)
    assert [path.name for path in tmp_path.iterdir()] == ["wind.dat"]


def test_what_is_no_table_in_a_zip_is_named(tmp_path):
    others = {"terms.pdf": "%PDF", "readme.txt": "Time Stamp is in UTC, since 2020.\nVersion 2."}
    catalog, keys = read(tmp_path, {"w.zip": zipped(AMERICAN | others)})
    assert_is(catalog.track(keys, "wind", ""), SERIES)
    assert [any(name in note for note in catalog.notes) for name in others] == [True, True]


@pytest.mark.parametrize("spoil", [("04/12/2023 05:00", "04/12/2023 5 o'clock"), (".5", ",5,")])
def test_a_bad_member_is_refused_and_not_skipped(tmp_path, spoil):
    members = AMERICAN | {"12.csv": AMERICAN["12.csv"].replace(*spoil, 1)}
    with pytest.raises(InputError, match=r"wind.dat/12.csv, line \d"):
        track(tmp_path, zipped(members), "wind")


def test_all_that_a_zip_unpacks_to_counts_against_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "SERIES_FILE_BYTES", 100_000)
    inner = zipped({"a.csv": SERIES.to_csv() + "\n" * 40_000})
    assert_is(track(tmp_path, zipped({"1.zip": inner}), "wind"), SERIES)
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        track(tmp_path, zipped({f"{n}.zip": inner for n in range(3)}), "wind")


def test_a_sheet_for_each_period_with_a_short_last_one(tmp_path):
    local = SERIES.tz_localize(None)
    summary = pd.DataFrame({"GWh": range(9)}, index=list("abcdefghi"))
    sheets = {"Summary": summary, "Jan": local[:69], "Feb": local[69:], "Mar": local[:0]}
    catalog, keys = read(tmp_path, {"w.xlsx": workbook(sheets)})
    assert_is(catalog.track(keys, "wind", ""), SERIES)
    assert ["sheet 'Summary' is left out" in note for note in catalog.notes] == [True]


def test_sheets_for_the_same_times_need_a_choice(tmp_path):
    local = SERIES.tz_localize(None)
    book = workbook({"Actual": local, "Forecast": local + 1})
    with pytest.raises(InputError, match='sheet = "Actual"'):
        track(tmp_path, book, "wind")
    assert_is(track(tmp_path, book, "wind", sheet="Forecast"), SERIES + 1)


def test_a_new_header_begins_another_table(tmp_path):
    swapped = pd.DataFrame({"Load": 1.0, "Wind": SERIES})
    text = swapped[["Wind", "Load"]][:30].to_csv() + swapped[30:].to_csv()
    assert_is(track(tmp_path, text, "wind"), SERIES)


@pytest.mark.parametrize(("days", "is_proven"), [(3, True), (2, False)])
def test_sibling_files_settle_the_date_order(tmp_path, days, is_proven):
    catalog, keys = read(tmp_path, dict(list(AMERICAN.items())[:days]))
    assert_is(catalog.track(keys, "wind", ""), SERIES[: 24 * days])
    assert (catalog.notes == []) == is_proven


def test_a_sibling_that_spells_dates_otherwise_settles_nothing(tmp_path):
    files = {"a": AMERICAN["11.csv"], "b": DAYS["13.csv"].to_csv(date_format="%d.%m.%Y %H:%M")}
    catalog, keys = read(tmp_path, files)
    with pytest.raises(InputError, match="day or the month"):
        catalog.track(keys, "wind", "")
