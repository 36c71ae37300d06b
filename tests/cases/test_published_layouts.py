"""Layouts that operators publish, made up here. Each must give back the series it was made from."""

import numpy as np
import pandas as pd
import pytest

from cases.series.catalog import Catalog
from cases.series.keys import FileKeys
from tests.cases.test_series import assert_is, lines, track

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
