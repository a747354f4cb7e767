import re
import shutil
from pathlib import Path

import pytest

from cosim import InputError, RunError
from cosim.report import page
from cosim.report.page import write_report
from cosim.report.runs import labelled


def html_of(runs):
    return write_report(runs, "out.html").read_text("utf-8")


def test_default_places(altered, made):
    one = altered("one")
    assert write_report(str(one.path)) == one.path / "report.html"
    assert write_report([one, made["fixed"].path]) == Path("report.html")
    assert "2 runs compared" in Path("report.html").read_text("utf-8")


def test_numbers_come_first_and_then_warnings(altered):
    run = altered("run", warnings=["Mind the gap."], complete=False)
    html, s = html_of(run), run.summary
    parts = f"{s['curtailed_share']:.1%}<", f"{s['jfi']:.3f}<", "is unfinished", "Mind the gap."
    places = [html.index(part) for part in (*parts, "The feeder")]
    assert places == sorted(places)


def test_no_folder_of_the_machine_is_named(altered, run, tmp_path):
    html = html_of(altered("run", warnings=[f"{run.scenario['pv']['profile']}: odd."]))
    assert "<li>sun.csv: odd." in html
    assert "<dd>ring.json" in html
    assert tmp_path.parent.name not in html


def test_labels_are_folder_names_or_else_what_differs(made, run):
    assert list(labelled(made.values())) == ["switched", "fixed"]
    assert list(labelled([run, run])) == ["switched (1)", "switched (2)"]
    twins = [shutil.copytree(each.path, f"{name}/out") for name, each in made.items()]
    assert list(labelled(twins)) == ["time.days=3", "time.days=1"]


def test_runs_that_break_the_limits_win_nothing(altered):
    unsafe = altered("unsafe", curtailed_share=0.0, violation_steps=5)
    html = html_of([unsafe, altered("safe", curtailed_share=0.25)])
    assert re.search(r"Least curtailed</dt>.*>25\.0%</dd><dd>safe<", html)


def test_detail_stops_at_the_size_limit(made, monkeypatch):
    monkeypatch.setattr(page, "MAX_DETAIL_BYTES", 1000)
    html = html_of(made)
    assert html.count("<article") == 1
    assert "Left out: fixed." in html


@pytest.mark.parametrize("file", ["grid.json", "branches.csv", "plant_totals.csv", "days.csv"])
def test_a_missing_file_costs_only_its_sections(altered, file):
    html = html_of(altered("old", without=[file]))
    assert f"{file} is missing" in html
    assert "Voltage (p.u.)" in html


def test_older_folders_lack_columns_and_keys(altered):
    run = altered("old", steps=lambda steps: steps.drop(columns="demand_mw"), gini=None)
    assert "steps.parquet has no column demand_mw" in html_of(run)


def test_mistakes(run, write):
    with pytest.raises(InputError, match="at least one"):
        write_report([])
    with pytest.raises(InputError, match=r"nowhere has no summary\.json"):
        write_report("nowhere")
    with pytest.raises(InputError, match="a report is an HTML file"):
        write_report(run, run.path / "days.csv")
    with pytest.raises(RunError, match=r"cannot write .*a\.html"):
        write_report(run, write("file", "") / "a.html")
