"""Reports in a real browser, where Chromium is on the PATH."""

import csv
import shutil

import numpy as np
import pytest

from simulator import simulate, sweep
from simulator.report import digest
from simulator.report.amounts import about
from tests.helpers import farm, write_study

CHROMIUM = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
NAME = '=1+1</script><img src=x onerror="window.ran=1"><a href="x">b</a>'


@pytest.fixture(scope="module")
def browser():
    if not CHROMIUM:
        pytest.skip("Chromium is not on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=CHROMIUM, args=QUIET)


def opened(browser, folder, **options):
    """The page with every chart drawn, having made no error and no request."""
    page, problems = browser.new_page(offline=True, **options), []
    address = (folder / "report.html").as_uri()
    page.on("console", lambda message: message.type == "error" and problems.append(message.text))
    page.on("pageerror", problems.append)
    page.on(
        "request", lambda r: r.url == address or r.url.startswith("blob:") or problems.append(r.url)
    )
    page.goto(address)
    page.wait_for_selector("body[data-drawn]")
    assert problems == []
    for chart in page.locator(".chart").all():
        assert chart.locator(".scatterlayer .trace path, .barlayer .point path").count() > 0
    return page


def test_run_report(browser, small_run):
    page = opened(browser, small_run.folder)
    assert page.locator(".chart").count() == 11
    assert about(abs(small_run.summary["vss"]["value"])) in page.inner_text(".answer")
    first = page.locator(".chart").first
    assert first.bounding_box()["y"] + first.bounding_box()["height"] < 720
    assert page.inner_text("section:last-of-type") == "Audit: passed"
    first.hover()
    with page.expect_download() as download:
        first.locator(".modebar-btn").first.click()
    assert download.value.path().read_text().startswith("<svg")


@pytest.mark.parametrize("width", [400, 1280])
def test_it_fits_the_screen_and_its_contents_lead_to_its_sections(browser, small_run, width):
    page = opened(browser, small_run.folder, viewport={"width": width, "height": 720})
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    for chart in page.locator(".chart").all():
        assert chart.locator(".nsewdrag").bounding_box()["width"] > 0.5 * min(width, 1080)
    for link in page.locator("nav a").all():
        assert page.inner_text(f"{link.get_attribute('href')} h2") == link.inner_text()
    assert "100 MW of balancing costs 150 $/MWh" in page.text_content("body")


def test_names_stay_text(browser, tmp_path):
    farms = [farm(name=NAME, column="north")]
    study = write_study(tmp_path, description=NAME, wind={"farms": farms}, days=1 / 24)
    simulate(study, tmp_path / "run")
    sweep(study, {"description": [NAME, "-plain"]}, tmp_path / "sweep")
    for folder in ("run", "sweep"):
        page = opened(browser, tmp_path / folder)
        assert NAME in page.text_content("body")
        assert page.locator("img, a[href]:not([href^='#part-'])").count() == 0
        assert page.evaluate("window.ran") is None
    assert NAME in page.locator(".xtick").first.text_content()
    with (tmp_path / "sweep" / "sweep.csv").open() as stream:
        assert {row["description"] for row in csv.DictReader(stream)} == {f"'{NAME}", "'-plain"}


def test_report_is_rebuilt_from_a_moved_folder(cli, run_copy):
    before = (run_copy / "report.html").read_bytes()
    (run_copy / "report.html").unlink()
    assert cli("report", run_copy).status == 0
    assert (run_copy / "report.html").read_bytes() == before
    assert cli("report", run_copy.parent).status == 2


def test_figures_hold_the_results(small_run):
    figures, summary = small_run.figures(), small_run.summary
    assert figures["savings"].data[0].x[0] == summary["vss"]["value"]
    assert sum(figures["parts"].data[0].x) == pytest.approx(summary["vss"]["value"], abs=1)
    lines = {trace.name: trace for trace in figures["cumulative"].data}
    assert lines["deterministic"].y[-1] == pytest.approx(summary["vss"]["value"], rel=1e-5)
    *layers, demand = (trace.y for trace in figures["dispatch"].data if trace.visible)
    np.testing.assert_allclose(np.sum(layers, axis=0), demand, rtol=1e-5)
    assert "$/MWh" in str(figures.pop("network").to_dict())  # it has a colour scale, and no axes
    for name, figure in figures.items():
        title = figure.layout["xaxis" if name in ("savings", "parts") else "yaxis"].title.text
        assert any(unit in title for unit in ("$", "MW", "%"))
    colours = [
        {t.name: t.line.color for t in figures[name].data} for name in ("cumulative", "losses")
    ]
    assert colours[0] == colours[1]


def test_long_runs_are_thinned_to_means(small_run, monkeypatch):
    monkeypatch.setattr(digest, "_MOST_POINTS", 30)
    real = small_run.figures()["wind"].data[-1]
    assert real.dx == 3_600_000
    expected = small_run.hourly.query("policy == 'perfect'")["wind_available_mwh"]
    np.testing.assert_allclose(real.y, expected, rtol=1e-6)


def test_notebook_summary(small_run):
    shown = small_run._repr_html_()
    assert f"{small_run.summary['policies']['quantile']['total_cost']:,.0f}" in shown
    assert "<script" not in shown


def test_paper_report(browser, cli, tmp_path, monkeypatch):
    from simulator.paper import table_one

    monkeypatch.setattr(table_one, "ROWS", table_one.ROWS[:2])
    done = cli("paper", "--days", 2 / 24, "--workers", 1, "--out", tmp_path, "--json")
    for row in done.json["table_one"]:
        assert 0 < row["saving_percent"] <= row["without_equation_4_percent"] + 1e-6
    assert "published: 3.9%" in opened(browser, tmp_path).inner_text("body")
    assert cli("report", tmp_path).status == 0
