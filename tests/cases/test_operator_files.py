"""Layouts in the style of system operators' exports, made up here, through both clock changes."""

import numpy as np
import pandas as pd
import pytest

from cases.common.errors import InputError
from cases.series.catalog import Catalog
from cases.series.keys import FileKeys
from tests.cases.test_series import assert_is, lines, track

HOUR = pd.Timedelta("1h")
BERLIN, CHICAGO, NEW_YORK = "Europe/Berlin", "America/Chicago", "America/New_York"


def lived(zone, minutes=60):
    """Whole local days from March to November, each value its own."""
    times = pd.date_range("2021-03-10", "2021-11-10", freq=f"{minutes}min", tz=zone)[:-1]
    return pd.Series(np.arange(len(times)) + 0.5, times)


def rows(header, series, row):
    return lines(header, *(f"{row(time)},{value}" for time, value in series.items()))


def utc(time):
    return time.tz_convert("UTC")


def is_second_pass(time):
    return (time - HOUR).hour == time.hour


def ranges_with_the_zone_in_the_heading(t):
    return f"{t:%d.%m.%Y %H:%M} - {t.tz_localize(None) + HOUR:%d.%m.%Y %H:%M}"


def ranges_marked_only_at_the_change(t):
    def stamp(time):
        is_twice = is_second_pass(time) or is_second_pass(time + HOUR)
        return f"{time:%d/%m/%Y %H:%M:%S}" + f" ({time:%Z})" * is_twice

    return f"{stamp(t)} - {stamp(t + HOUR)}"


# header, row, the file's zone, and whether the study must name that zone
LAYOUTS = {
    "zones in the heading": (
        "MTU (CET/CEST),MW", ranges_with_the_zone_in_the_heading, BERLIN, False
    ),
    "zones after each range": (
        "MTU,MW", lambda t: ranges_with_the_zone_in_the_heading(t) + " (CET/CEST)", BERLIN, False
    ),
    "zones at the change": ("MTU (CET/CEST),MW", ranges_marked_only_at_the_change, BERLIN, False),
    "joined UTC": (
        "HourDK,HourUTC,MW", lambda t: f"{t:%F %H:%M},{utc(t):%F %H:%M}", BERLIN, False
    ),
    "joined UTC and a zone": ("HourUTC,MW", lambda t: f"{utc(t):%F %H:%M}", BERLIN, True),
    "plain beside local": (
        "time,local_time,MW", lambda t: f"{utc(t):%F %H:%M},{t:%F %H:%M}", BERLIN, False
    ),
    "local beside plain": (
        "time,local_time,MW", lambda t: f"{utc(t):%F %H:%M},{t:%F %H:%M}", BERLIN, True
    ),
    "columns of zones": (
        "Datum,von,Zeitzone von,bis,Zeitzone bis,MW",
        lambda t: f"{t:%d.%m.%Y,%H:%M,%Z},{t + HOUR:%H:%M,%Z}", BERLIN, False,
    ),
    "a named zone": ("time,timezone,MW", lambda t: f"{t:%F %H:%M},{BERLIN}", BERLIN, False),
    "ranges of hours": (
        "Date,Hours,MW", lambda t: f"{t:%d-%m-%Y},{t:%H} - {(t.hour + 1) % 24:02}", BERLIN, True
    ),
    "standard time": ("Time (EST),MW", lambda t: f"{t:%F %H:%M}", "Etc/GMT+5", False),
    "prevailing time": (
        "datetime_beginning_ept,MW", lambda t: f"{t:%m/%d/%Y %I:%M:%S %p}", NEW_YORK, False
    ),
    "local and UTC ends": (
        "Data Date,Hour Number,Local Time at End of Hour,UTC Time at End of Hour,MW",
        lambda t: f"{t:%m/%d/%Y},{t.hour + 1},{t + HOUR:%F %H:%M},{utc(t + HOUR):%F %H:%M}",
        CHICAGO, False,
    ),
    "a marked hour ending": (
        "Hour Ending,MW",
        lambda t: f"{t:%m/%d/%Y} {t.hour + 1:02}:00" + " DST" * is_second_pass(t), CHICAGO, True,
    ),
    "a marked hour number": (
        "Date,Hr_End,MW",
        lambda t: f"{t:%F},{t.hour + 1:02}" + "X" * is_second_pass(t), NEW_YORK, True,
    ),
}  # fmt: skip


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layout(tmp_path, layout):
    header, row, zone, is_zone_given = LAYOUTS[layout]
    series = lived(zone)
    keys = {"timezone": zone} if is_zone_given else {}
    assert_is(track(tmp_path, rows(header, series, row), "MW", **keys), series)


def test_hour_and_interval_with_a_flag_for_the_repeated_hour(tmp_path):
    series = lived(CHICAGO, 15)
    text = rows(
        "DeliveryDate,DeliveryHour,DeliveryInterval,DSTFlag,MW",
        series,
        lambda t: f"{t:%m/%d/%Y},{t.hour + 1},{t.minute // 15 + 1},{'NY'[is_second_pass(t)]}",
    )
    assert_is(track(tmp_path, text, "MW", timezone=CHICAGO), series)


@pytest.mark.parametrize("heading", ["HE{}", "Hour {}", "{}"])
def test_a_column_for_each_hour(tmp_path, heading):
    series = lived("UTC")
    days = pd.DataFrame(
        series.to_numpy().reshape(-1, 24),
        series.index[::24].strftime("%F").rename("Date"),
        [heading.format(hour) for hour in range(1, 25)],
    )
    assert_is(track(tmp_path, days.to_csv(), None), series)


def test_days_that_run_to_24_00_are_stamped_at_their_ends(tmp_path):
    series = lived("UTC")
    text = rows("time,MW", series, lambda t: f"{t:%F} {t.hour + 1:02}:00")
    assert_is(track(tmp_path, text, "MW"), series)


def test_days_that_look_stamped_at_their_ends_get_a_warning(tmp_path):
    series = lived("UTC", 30)
    text = rows("I,DISPATCH,DATETIME,MW", series, lambda t: f"D,X,{t + HOUR / 2:%F %T}")
    (tmp_path / "a.csv").write_text("C,NEMP,REPORT,AEMO,PUBLIC,2021/11/11,04:00:00,1,2\n" + text)
    catalog = Catalog(tmp_path, [])
    catalog.track(FileKeys(file=["a.csv"]), "MW", "k")
    assert any('set stamps = "end"' in note for note in catalog.notes)
    assert_is(catalog.track(FileKeys(file=["a.csv"], stamps="end"), "MW", "k"), series)


def test_rows_with_no_zone_among_rows_with_one_are_refused(tmp_path):
    text = lines("t,MW", "2021-01-01 00:00+01:00,1", "2021-01-01 01:00,2", "2021-01-01 02:00,3")
    with pytest.raises(InputError, match="line 3 states no time zone.*--timezone"):
        track(tmp_path, text, "MW")


def test_files_of_sites_with_the_same_columns_go_by_their_sites(tmp_path):
    series = lived("UTC")
    for at, site in enumerate(["Coast", "Hills"]):
        frame = pd.DataFrame({"region": site, "wind": series + at, "load": 9 * series + at})
        frame.to_csv(tmp_path / f"export-{at}.csv")
    catalog, keys = Catalog(tmp_path, []), FileKeys(file=["export-*.csv"])
    assert list(catalog.by_name(keys)) == ["Coast wind", "Coast load", "Hills wind", "Hills load"]
    assert_is(catalog.track(keys, "Hills wind", "k"), series + 1)
