"""The manual's examples run."""

import re

import pytest

from cases.study.keys import Settings
from cases.study.toml_file import _models
from docs import run_examples, what_is_read
from simulator import load_study
from tests.helpers import ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
NUMBER = re.compile(r"\d[\d,]*(?:\.\d+)?")


def blocks(language):
    return [
        pytest.param(code, id=f"{page.stem}-{count}")
        for page in PAGES
        if page not in run_examples.PAGES
        for count, code in enumerate(
            re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
        )
    ]


@pytest.mark.parametrize("code", blocks("python"))
def test_python_example(code, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(code, {})
    printed = capsys.readouterr().out.split()
    assert any(map(NUMBER.search, printed))
    assert not {"None", "nan", "NaN"} & set(printed)
    if "Electrolyser" in code:  # its page works the cost out
        assert printed[-1] == "130560"


@pytest.mark.parametrize("text", [b for b in blocks("toml") if b.values[0].startswith("network")])
def test_study_example(text, tmp_path):
    (tmp_path / "study.toml").write_text(text, "utf-8")
    assert load_study(tmp_path / "study.toml").system.farms.names


def words(text):
    return set(re.findall(r"[a-z_]{3,}", text))


def outputs(text):
    return [block[3] for block in run_examples.BLOCK.finditer(text) if "output" in (block[1] or "")]


@pytest.mark.filterwarnings("ignore")  # PyPSA's own, while its example builds with it
@pytest.mark.parametrize("page", run_examples.PAGES, ids=lambda page: page.stem)
def test_an_example_runs_and_prints_what_it_shows(page, tmp_path, monkeypatch):
    """Each day becomes an hour. Up to the first such command, the output must be the page's, and
    after it have most of its words."""
    monkeypatch.chdir(tmp_path)
    text = page.read_text("utf-8")
    shortened = re.sub(r"--days (\d+)", lambda days: f"--days {int(days[1]) / 24!r}", text)
    printed = outputs(run_examples.run(shortened))
    for shown, found in zip(outputs(text), printed, strict=True):
        assert len(words(shown) & words(found)) > len(words(shown)) / 2
    for shown, found in zip(outputs(text.split("--days")[0]), printed, strict=False):
        assert NUMBER.sub("0", found).split() == NUMBER.sub("0", shown).split()
        ours, theirs = (
            [float(n.replace(",", "")) for n in NUMBER.findall(t)] for t in (found, shown)
        )
        assert ours == pytest.approx(theirs, rel=1e-3)
    for source in re.findall(r"<!-- picture of (\S+) -->", text):
        assert (tmp_path / source).is_file()


def test_the_notebook_is_its_page():
    page = run_examples.NOTEBOOK.with_suffix(".md").read_text("utf-8")
    assert run_examples.NOTEBOOK.read_text("utf-8") == run_examples.notebook(page)


def test_the_list_of_what_is_read_is_the_readers_own():
    assert what_is_read.PAGE.read_text("utf-8") == what_is_read.page()


def test_the_example_files_overwrite_nothing(cli, tmp_path):
    (tmp_path / "load.csv").write_text("mine")
    done = cli("example", tmp_path)
    assert (done.status, [path.name for path in tmp_path.iterdir()]) == (2, ["load.csv"])
    assert "load.csv exists" in done.err


def test_every_study_key_is_documented():
    names = "study", "prescient", "series", "forecasts"  # the pages that list keys
    manual = " ".join(page.read_text("utf-8") for page in PAGES if page.stem in names)
    keys = {key for model in _models(Settings) for key in model.model_fields}
    assert [key for key in keys if not re.search(rf"[`\[.]{key}\b|\b{key} =", manual)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
