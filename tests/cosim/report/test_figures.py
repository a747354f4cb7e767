from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pytest

from cosim import InputError
from cosim.report.figures import save_figure

from .conftest import NAMES


def words(path):
    return {text.strip() for text in ElementTree.parse(path).getroot().itertext()}


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("forecast", {"Available PV (MW)", "Load (MW)", "Time (Europe/Vienna)"}),
        ("fairness", {"Curtailed (% of available energy)", "26 Oct"}),
        ("switches", {"0-3", "Normal"}),
        ("plants", {NAMES[0], NAMES[2], "Cumulative"}),
        ("burden", {"Curtailed (%)"}),
        ("voltage", {"Voltage (p.u.)", "27 Oct"}),
        ("map", {"Source", "3"}),
    ],
)
def test_figures_of_one_run(run, name, expected):
    assert expected <= words(save_figure(name, run, "figure.svg"))


def test_figures_of_several_runs(made):
    frontier = pd.DataFrame({"topology": "ring", "jfi": [0.9, 1], "curtailed_share": [0.1, 0.3]})
    assert {*made, "ring"} <= words(save_figure("tradeoff", made, "a.svg", frontier=frontier))
    assert {*made, "Day of the run"} <= words(save_figure("fairness", made, "b.svg"))


@pytest.mark.parametrize(("file", "start"), [("new/a.PNG", b"\x89PNG"), ("a.pdf", b"%PDF")])
def test_the_suffix_chooses_the_format(run, file, start):
    assert save_figure("switches", run.path, file).read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("name", "file", "options", "message"),
    [
        ("voltages", "a.png", {}, "Did you mean 'voltage'"),
        ("fairness", "a.jpg", {}, r"a\.jpg.*\.png, \.svg or \.pdf"),
        ("map", "a.png", {}, "shows one run, not 2"),
        ("forecast", "a.png", {"days": 0}, "whole number from 1"),
        ("fairness", "a.png", {"days": 2}, "Leave it out"),
        ("tradeoff", "a.png", {"frontier": pd.DataFrame({"jfi": [1]})}, "column topology"),
    ],
)
def test_bad_arguments(made, name, file, options, message):
    with pytest.raises(InputError, match=message):
        save_figure(name, made, file, **options)
    assert not Path(file).exists()


def test_a_missing_table_is_named(altered):
    with pytest.raises(InputError, match=r"cannot draw 'map'\. branches\.csv is missing"):
        save_figure("map", altered("old", without=["branches.csv"]), "a.svg")
