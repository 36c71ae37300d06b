"""The manual's examples run."""

import re
import shlex

import pytest

from cases.study.keys import Settings
from cases.study.toml_file import _models
from docs.make_reference import PAGE, reference
from simulator import load_results, load_study, load_sweep
from tests.helpers import ROOT, made_up_series
from tests.simulator.test_ac import ac_case

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language):
    return [
        pytest.param(code, id=f"{page.stem}-{count}")
        for page in PAGES
        for count, code in enumerate(
            re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
        )
    ]


@pytest.mark.parametrize("code", blocks("python"))
def test_python_example(code, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(code, {})
    assert capsys.readouterr().out.strip()


@pytest.mark.parametrize("text", [b for b in blocks("toml") if b.values[0].startswith("network")])
def test_study_example(text, tmp_path):
    (tmp_path / "study.toml").write_text(text, "utf-8")
    assert load_study(tmp_path / "study.toml").system.farms.names


def test_tutorial(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "grid.m").write_text(ac_case(rate=0))
    series = made_up_series(days=14, minutes=30)
    export = {"sep": ";", "decimal": ",", "date_format": "%d/%m/%Y %H:%M"}
    series[["north", "south"]].to_csv("wind.csv", **export)
    series[["load"]].to_csv("load.csv", **export)
    text = (ROOT / "docs" / "tutorial.md").read_text("utf-8")
    for command in re.findall(r"^windshift (.*)", text, re.MULTILINE):
        outcome = cli(*shlex.split(command))
        assert outcome.status == 0, (command, outcome.err)
    summary = load_results("first").summary
    assert summary["hours"] == 72
    assert summary["evpi"]["value"] >= 0
    assert "value_of_flexibility" in set(load_sweep("flexible").table["measure"])
    for page in re.findall(r"`(\w+/report.html)`", text):
        assert (tmp_path / page).is_file()


def test_the_reference_matches_the_docstrings():
    assert PAGE.read_text("utf-8") == reference(), "run: python docs/make_reference.py"


def test_every_study_key_is_documented():
    manual = " ".join(page.read_text("utf-8") for page in PAGES)
    keys = {key for model in _models(Settings) for key in model.model_fields}
    assert [key for key in keys if not re.search(rf"[`\[.]{key}\b|\b{key} =", manual)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
