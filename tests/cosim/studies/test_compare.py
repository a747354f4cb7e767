import runpy
from pathlib import Path

import pandapower as pp
import pandas as pd
import pytest

import cosim
from cosim.cli import main
from cosim.scenario.layers import stack
from cosim.studies import runner
from cosim.studies.compare import SCHEMES, effects


def test_every_scheme_runs_on_the_same_inputs_and_the_effects_add_up(ring):
    study = cosim.compare(ring, "out", overrides={"fairness.policy": "log"}, workers=1)
    table = study.table.set_index("scheme")
    assert (list(table.index), study.failures) == (list(SCHEMES), {})
    assert table.available_mwh.nunique() == 1
    assert table.policy[:4].tolist() == ["none", "log", "none", "log"]
    alone = cosim.run(ring, overrides={"day_ahead.controller": "fixed", "fairness.policy": "log"})
    assert table.jfi["normal-feedback"] == alone.summary["jfi"]
    assert study.runs["best"].days.open_lines.tolist() == ["2-3", "2-3"]
    assert table.jfi[["pro-rata", "extra-objective"]].tolist() == pytest.approx([1, 1])

    gains = effects(study.table)
    for figure in ("jfi", "curtailed_share"):
        whole = table[figure]["daily-feedback"] - table[figure]["normal"]
        assert gains[figure][["From switching", "From the weights"]].sum() == pytest.approx(whole)
    assert gains.curtailed_share["From switching"] < -0.01
    assert f"{gains.jfi['From the weights']:+.3f}" in str(study).splitlines()[-3]
    assert len(pd.read_csv("out/table.csv")) == len(SCHEMES)
    assert main(["report", "out", "--out", "again.html"]) == 0
    assert Path("again.html").read_bytes() == Path("out/report.html").read_bytes()


def test_finished_runs_are_reused_until_an_input_changes(ring, monkeypatch, daily):
    started, run = [], runner.run
    monkeypatch.setattr(runner, "run", lambda *a, **k: started.append(a[1].name) or run(*a, **k))
    first = cosim.compare(ring, days=1, schemes=[], workers=1)
    again = cosim.compare(ring, days=1, schemes=["pro-rata"], workers=1)
    assert [name.rpartition("-")[0] for name in started[4:]] == ["pro-rata"]
    daily("pv.csv", [0, 0.9, 0])
    assert cosim.compare(ring, days=1, schemes=[], workers=1).path == again.path
    assert len(started) == 9
    assert first.runs["daily"].plants.available_mw.max() == 4  # The old runs are still there.


def test_bad_requests_write_nothing(ring, write):
    write("mine/notes.txt", "precious")
    for options, message in (
        ({"schemes": ["volt-vat"]}, "Did you mean 'volt-var'"),
        ({"days": 0}, r"time\.days"),
        ({"out": "mine"}, "holds other files"),
        ({"workers": 0}, "1 or more"),
    ):
        with pytest.raises(cosim.InputError, match=message):
            cosim.compare(ring, **options)
    assert not Path("results").exists()


def test_a_meshed_grid_gets_the_nearest_radial_topology_as_its_normal_one(ring):
    net = pp.from_json(ring["grid"]["source"])
    net.line["in_service"] = True
    study = cosim.compare(ring, days=1, overrides={"grid.source": net}, schemes=[], workers=1)
    assert study.failures == {}
    assert study.warnings[0].endswith(f"open: {study.runs['normal'].days.open_lines[0]}.")


def test_a_plug_in_counts_by_its_source_and_its_attributes(ring, write):
    def signature_with(share, option=0):
        source = f"class Cap:\n    def control(self, request):\n        return {share}\n"
        namespace = runpy.run_path(str(write("cap.py", source)), run_name="cap")
        (plugin := namespace["Cap"]()).option = option
        return runner.signature(stack(ring, {"real_time.controller": plugin}))

    assert signature_with(0.5) == signature_with(0.5)
    assert signature_with(0.25) != signature_with(0.5) != signature_with(0.5, option=1)
