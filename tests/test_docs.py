"""Every example in the docs runs, and the reference tables leave nothing out."""

import re
import runpy
import shlex

import pytest

import cosim
from cosim.cli import main
from cosim.scenario.settings import KEYS
from tests.conftest import ROOT
from tests.grids import chain

PAGES = {path.name: path for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}


def text(page):
    return PAGES[page].read_text("utf-8")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", text(page), re.DOTALL)


def pages_with(language):
    return pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, language)])


@pages_with("python")
def test_python_examples(page, capsys):
    exec("\n".join(blocks(page, "python")), {})
    assert capsys.readouterr().out


@pages_with("console")
def test_console_examples(page):
    for line in "".join(blocks(page, "console")).splitlines():
        assert main(shlex.split(line.removeprefix("$ cosim "))) == 0


@pages_with("toml")
def test_scenario_examples(page, write):
    for block in blocks(page, "toml"):
        assert cosim.plan(write("example.toml", block)).objective_mwh > 0


def test_table_examples(write):
    plants, load = blocks("scenarios.md", "csv")
    keys = {"pv.plants": write("plants.csv", plants), "load.profile": write("load.csv", load)}
    results = cosim.run("case33", days=1, overrides=keys | {"time.step_minutes": 60})
    assert results.plant_days.plant.tolist() == ["barn", "school"]
    total_mw = results.loads.groupby("time").p_mw.sum()
    assert total_mw.iloc[17] == pytest.approx(3.715 * (0.5 + 0.8) / 2)


def test_the_example_script_shows_that_feedback_is_fairer(capsys):
    runpy.run_path(str(ROOT / "scenarios/compare_policies.py"))
    none, inverse = map(float, re.findall(r"index ([\d.]+)", capsys.readouterr().out))
    assert none < inverse


def test_the_key_table_lists_exactly_the_keys():
    assert re.findall(r"^\| `(\w+\.\w+)` \|", text("scenarios.md"), re.MULTILINE) == list(KEYS)


def test_every_result_is_documented(scenario_on):
    results = cosim.run(scenario_on(chain()))
    tables = ("summary", "days", "plant_days", "plants", "loads", "buses", "steps")
    names = {name for table in tables for name in getattr(results, table)}
    assert {name for name in names if f"`{name}`" not in text("results.md")} == set()


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https:|#)([^)#]+)", text(page))
    assert [target for target in targets if not (PAGES[page].parent / target).exists()] == []
