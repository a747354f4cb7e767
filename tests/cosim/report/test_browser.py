"""The page in headless Chromium, offline and in another zone than the run's."""

import shutil

import numpy as np
import pandas as pd
import pytest

import cosim
from cosim.report.page import write_report
from tests.grids import chain, town

from .conftest import NAMES

playwright = pytest.importorskip("playwright.sync_api")
CHROMIUM = shutil.which("chromium")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")


@pytest.fixture
def visit():
    """Opens a report. The test fails on any console message, dialog or request."""
    problems, started = [], []

    def open_page(path):
        # Not before now: Playwright's event loop would stop `cosim.run`.
        started.append(playwright.sync_playwright().start())
        browser = started[0].chromium.launch(executable_path=CHROMIUM, args=["--no-sandbox"])
        page, url = browser.new_page(timezone_id="America/Los_Angeles"), path.absolute().as_uri()
        page.set_default_timeout(20_000)
        page.context.set_offline(True)
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda problem: problems.append(str(problem)))
        page.on("request", lambda request: request.url == url or problems.append(request.url))
        page.goto(url)
        page.wait_for_selector("article[data-state=drawn]")
        return page

    yield open_page
    for driver in started:
        driver.stop()
    assert problems == []


def items(page, mark):
    """The data behind the marks that the map shows now."""
    marks = page.locator(f"[data-name=map] .{mark}_marks path")
    return marks.evaluate_all("paths => paths.map(path => path.__data__.datum)")


def test_one_run(altered, visit):
    run = altered("run", scenario=NAMES[1], warnings=NAMES)
    opened = ["2-3", "0-1", "1-2"]
    run.days.assign(open_lines=opened).to_csv(run.path / "days.csv", index=False)
    page = visit(write_report(run.path))
    assert page.locator(".chart > svg").count() == 7

    for day, line in enumerate(opened):
        page.locator("input[type=range]").fill(str(day))
        assert page.inner_text(".date") == f"2024-10-{26 + day}"
        assert page.inner_text("output.open") == line
        assert [item["line"] for item in items(page, "open")] == [line]
    shares = [item["share"] for item in items(page, "plants")]
    assert shares == pytest.approx(run.plant_totals["curtailed_share"].tolist(), abs=1e-4)
    page.select_option(".controls select", "alone")
    last = run.plant_days[-3:]
    shares = [item["share"] for item in items(page, "plants")]
    assert shares == pytest.approx((last["unmet_mwh"] / last["claim_mwh"]).tolist(), abs=1e-4)

    assert page.inner_text("h1") == NAMES[1]
    assert page.locator(".warnings li").all_inner_texts() == NAMES
    for plant, name in enumerate(NAMES):
        page.locator(".plants_marks path").nth(plant).hover()
        assert page.locator("#vg-tooltip-element .value").first.inner_text() == name
    assert page.locator("img").count() == 0

    voltage = page.locator("[data-name=voltage] svg")
    assert voltage.locator(".role-axis-label text").first.text_content() == "26 Oct"
    voltage.locator(".role-mark.mark-rule line").nth(12).hover(force=True)
    assert "2024-10-26 12:00" in page.inner_text("#vg-tooltip-element")


def test_several_runs_of_every_awkward_kind(altered, scenario_on, visit):
    def failing(steps):
        steps.loc[10:12, ["v_min_pu", "v_max_pu"]] = np.nan
        return steps.assign(**dict.fromkeys(steps.filter(like="forecast_"), np.nan))

    bare, failed = chain(), altered("failed", steps=failing, failed_steps=9)
    bare.sgen = bare.sgen.iloc[:0]
    injected = pd.DataFrame({"time": failed.steps["time"][:5], "source": NAMES[1], "bus": 1})
    injected.assign(p_mw=1.0, q_mvar=0.5).to_parquet(
        failed.path / "injections.parquet/2024-10-26.parquet"
    )
    runs = {
        NAMES[1]: (failed, 8, "no forecast"),
        "bare": (cosim.run(scenario_on(bare), "bare", report=False), 3, "no switchable line"),
        NAMES[2]: (cosim.run(scenario_on(town()), "town", report=False), 8, "1 day from"),
        "unstarted": (altered("unstarted", days=0, complete=False, jfi=None), 0, "No day is done"),
    }
    page = visit(write_report({label: run for label, (run, *_) in runs.items()}))
    assert page.locator("#overview .chart > svg").count() == 2
    for label, (_, charts, note) in runs.items():
        page.select_option("#run", label=label)
        shown = page.wait_for_selector("article[data-state=drawn]:not([hidden])")
        assert len(shown.query_selector_all(".chart > svg")) == charts
        assert note in shown.inner_text()

    assert page.locator("[aria-label*='3-5 (bus coupler)']").count() == 1

    page.get_by_role("button", name="Days").click()
    labels = page.locator("[data-name=runs] tbody th").all_inner_texts()
    assert labels == ["unstarted", "bare", NAMES[2], NAMES[1]]
    page.get_by_role("link", name="bare").click()
    assert "no switchable line" in page.inner_text("article:not([hidden])")
