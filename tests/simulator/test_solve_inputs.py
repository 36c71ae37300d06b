"""`solve` and `opf` on small inputs with answers worked out on paper."""

import pytest
import tomli_w

from tests.helpers import branch, bus, case_text, farm, gen, poly

TWO_UNITS = case_text(
    [bus(1), bus(2, 100)], [gen(1, 80), gen(2, 80)], [branch(1, 2)], [poly(10, 0), poly(30, 0)]
)


def window(folder, scenarios="scenario,interval,W\n1,1,0", profile="interval,factor\n1,1", **keys):
    study = {"network": "grid.m", "interval_minutes": 60, "wind": {"farms": [farm(name="W")]}}
    files = {"grid.m": keys.pop("case", TWO_UNITS), "study.toml": tomli_w.dumps(study | keys)}
    for name, text in (files | {"scenarios.csv": scenarios, "profile.csv": profile}).items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder / "study.toml"


def weighted(folder, heading, first=0.95, second=0.05):
    rows = f"scenario,interval,{heading},W\n1,1,{first},80\n2,1,{second},20"
    return window(folder, rows, balancing=[{"bus": 2, "up_mw": 100, "price": 50}])


@pytest.mark.parametrize(
    "column",
    [("probabilty",), ("P(s)",), ("sannsynlighet",), ("share", 95, 5), ("count", 19, 1)],
)
def test_weights_under_another_name_are_refused(tmp_path, cli, column):
    refused = cli("solve", weighted(tmp_path, *column))
    assert refused.status == 2
    assert f"column '{column[0]}' is not used" in refused.err


def test_any_other_unused_column_is_named(tmp_path, cli):
    found = cli("solve", weighted(tmp_path, "probability"), "--json").json
    assert (found["objective"], found["warnings"]) == (pytest.approx(20 * 10 + 0.05 * 60 * 50), [])
    found = cli("solve", weighted(tmp_path, "year", 2019, 2020), "--json").json
    assert found["objective"] == pytest.approx(80 * 10 + 0.5 * 60)
    assert found["warnings"][0].endswith("scenarios.csv: not used: 'year'.")


def test_a_profiles_unused_columns(tmp_path, cli):
    rows = "scenario,interval,W\n1,1,0\n1,2,0"
    assert "not used: 'step'" in cli("solve", window(tmp_path, rows, "step,factor\n1,1\n2,.5")).err
    assert cli("solve", window(tmp_path, rows, "step,factor\n2,1\n1,.5")).status == 2
