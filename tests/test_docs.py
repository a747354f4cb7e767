"""Every example in the docs runs, and the reference tables leave nothing out."""

import re
import runpy
import shlex

import pytest

import cosim
from cosim.cli import main
from cosim.results.folder import CSV_TABLES, STEP_TABLES
from cosim.scenario.settings import KEYS
from cosim.scenarios.examples.custom_controller import WorstFirst
from cosim.testing import check_plugin
from tests.conftest import ROOT
from tests.grids import chain

PAGES = {path.name: path for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}


@pytest.fixture(autouse=True)
def _without_a_cluster(monkeypatch):
    """The other tests have the second core."""
    monkeypatch.setattr("dask.system.CPU_COUNT", 1)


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
    plants, load = blocks("data.md", "csv")[:2]
    keys = {"pv.plants": write("plants.csv", plants), "load.profile": write("load.csv", load)}
    results = cosim.run("case33", days=1, overrides=keys | {"time.step_minutes": 60})
    assert results.plant_days.plant.tolist() == ["barn", "school"]
    total_mw = results.loads.groupby("time").p_mw.sum()
    assert total_mw.iloc[17] == pytest.approx(3.715 * (0.5 + 0.8) / 2)


def example(name, capsys):
    runpy.run_path(str(ROOT / f"scenarios/examples/{name}.py"), run_name="__main__")
    return capsys.readouterr().out


def test_the_example_controller_keeps_its_margin(capsys):
    assert re.search(
        r"to 1\.0480 p\.u\.(?s:.*)Up to [1-9] plants", example("custom_controller", capsys)
    )
    check_plugin(WorstFirst, margin_pu=0.002)


def test_the_example_policy_is_fairer_than_none(capsys):
    none, turns = map(float, re.findall(r"index ([\d.]+)", example("custom_policy", capsys)))
    assert none < turns


def test_the_example_sweep_shows_that_fairness_costs_hosting_capacity(capsys):
    none, inverse, pro_rata = map(
        float, re.findall(r"([\d.]+) MW", example("hosting_capacity", capsys))
    )
    assert 0.9 * 9.1 > none >= inverse > pro_rata > 0.6 * 9.1


def test_the_key_table_lists_exactly_the_keys():
    assert re.findall(r"^\| `(\w+\.\w+)` \|", text("scenarios.md"), re.MULTILINE) == list(KEYS)


def test_every_result_is_documented(scenario_on):
    results = cosim.run(scenario_on(chain()))
    tables = ("summary", *CSV_TABLES, *STEP_TABLES)
    names = {name for table in tables for name in getattr(results, table)}
    assert {name for name in names if f"`{name}`" not in text("results.md")} == set()


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https:|#)([^)#]+)", text(page))
    assert [target for target in targets if not (PAGES[page].parent / target).exists()] == []
