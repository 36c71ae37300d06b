"""Files whose titles or headings say what their times mean."""

import pytest

HOURS = range(30)
SITE = "Source,Latitude,Longitude,Time Zone,Elevation,A,B,C\nMade up,41.2,-98.5,-6,560,x,y,z\n"
FILES = {
    "PVGIS": (
        "Slope: 30 deg.\ntime,P\n" + "".join(f"20200504:{h:02}00,{h + 7}\n" for h in range(24)),
        ("2020-05-04T00:00:00Z", 60),
    ),
    "NSRDB": (
        SITE
        + "Year,Month,Day,Hour,Minute,P,,\n"
        + "".join(f"2020,5,{4 + h // 24},{h % 24},0,{h + 7},,\n" for h in HOURS),
        ("2020-05-04T06:00:00Z", 60),
    ),
    "decimal hours": (
        "Date,"
        + ",".join(str(n / 2) for n in range(1, 49))
        + "\n"
        + "".join(f"2020-05-0{d}," + ",".join(map(str, range(7, 55))) + "\n" for d in (4, 5)),
        ("2020-05-04T00:00:00Z", 30),
    ),
    **{
        title: (
            f"{title}\n\nTime,P\n" + "".join(f"2020-05-04 {h:02}:00,{h}\n" for h in range(7, 20)),
            (f"2020-05-04T0{hour}:00:00Z", 60),
        )
        for title, hour in (("Times are hour ending", 6), ("For the period ending 31 May 2020", 7))
    },
}


@pytest.mark.parametrize(("text", "clock"), FILES.values(), ids=list(FILES))
def test_the_first_value_stands_at_its_time(cli, tmp_path, text, clock):
    (tmp_path / "series.csv").write_text(text)
    found = cli("inspect", tmp_path / "series.csv", "--json").json
    assert (found["start"], found["interval_minutes"]) == clock
    assert [column["first_value"] for column in found["columns"].values()] == [7]


def test_a_time_that_a_row_gives_on_two_clocks_is_named(cli, tmp_path):
    rows = (
        f"2022-07-11,{h + 1},2022-07-{10 + (h + 24) // 24}T{h:02}:00:00,{h}\n" for h in range(24)
    )
    (tmp_path / "series.csv").write_text("date,period,endTime,mw\n" + "".join(rows))
    warnings = cli("inspect", tmp_path / "series.csv", "--json").json["warnings"]
    assert "+1 h from 'endTime'" in " ".join(warnings)
