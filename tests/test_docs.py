"""The manual's examples run."""

import re

import pytest

from cases.settings import Settings
from cases.study_file import _models
from simulator import load_study
from tests.helpers import ROOT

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


def test_every_study_key_is_documented():
    manual = " ".join(page.read_text("utf-8") for page in PAGES)
    keys = {key for model in _models(Settings) for key in model.model_fields}
    assert [key for key in keys if not re.search(rf"[`\[.]{key}\b|\b{key} =", manual)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
