"""A broken run goes on to the results of an unbroken one."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cosim
from cosim.results import folder as layout
from tests.grids import add_line, chain

PLUGINS = '''
import os
from pathlib import Path
import numpy as np
import cosim, mine_helper

def stop_if_asked(date):
    if os.environ.get("STOP_ON") == str(date):
        raise KeyboardInterrupt

class Smoothing:
    """Remembers across midnight, and draws random numbers."""
    def __init__(self, notes: Path):
        self.rng, self.share = np.random.default_rng(1), 1.0
    def control(self, request):
        if request.time.hour == 5:
            stop_if_asked(request.time.date())
        if request.round == 0:
            self.share = 0.9 * self.share + 0.1 * self.rng.random()
        damping = request.measurement.vm_pu[-1] * request.weights
        return cosim.Setpoints(self.share * request.available_mw / damping, np.zeros(2))

class Counter:
    def __init__(self):
        self.ticks = iter(range(100))
    def plan(self, request):
        return cosim.Plan(["2-3" if next(self.ticks) % 3 else "0-3"])

class StorableCounter(Counter):
    def get_state(self):
        left = list(self.ticks)
        self.set_state(left)
        return left
    def set_state(self, left):
        self.ticks = iter(left)
'''
# Each child is forked from one warm process, so that a kill is cheap and lands in the run itself.
KILLER = """
import os, random, signal, sys, time
import cosim
run, rng = cosim.run, random.Random(0)
run(sys.argv[1], "warm", days=1, report=False)
started = time.perf_counter()
run(sys.argv[1], "whole", report=False)
seconds = time.perf_counter() - started
for kills in range(200):
    if not (child := os.fork()):
        run(sys.argv[1], "broken", resume=True, report=False)
        os._exit(0)
    time.sleep(rng.uniform(0, 0.4 + kills / 50) * seconds)
    os.kill(child, signal.SIGKILL)
    if os.waitpid(child, 0)[1] == 0:
        break
    if os.path.exists("broken/summary.json"):
        left = cosim.load_results("broken")
        assert len(left.steps) == 24 * len(left.days) == 24 * left.summary["days"]
print(kills)
"""


@pytest.fixture
def scenario(scenario_on, daily, write):
    net = chain(pv_mw=9)
    add_line(net, 0, 3, r_ohm=4, in_service=False)
    write("mine.py", PLUGINS)
    write("mine_helper.py", "")
    write("notes.txt", "")
    return scenario_on(
        net,
        time={"days": 4},
        grid={"switchable": "all"},
        pv={"profile": daily("pv.csv", [0.9, 0, 0.4, 1, 0.2, 0.7])},
        forecast={"scenarios": 3},
        real_time={
            "controller": "mine.py:Smoothing",
            "available": "persistence",
            "notes": "notes.txt",
        },
        day_ahead={"controller": "mine.py:StorableCounter"},
        fairness={"policy": "target", "target_jfi": 0.9999},
    )


@pytest.fixture
def interrupted(monkeypatch):
    def run(scenario, **options):
        monkeypatch.setenv("STOP_ON", "2024-06-03")
        with pytest.raises(KeyboardInterrupt, match="2 of 4 days are in"):
            cosim.run(scenario, **options)
        monkeypatch.delenv("STOP_ON")

    return run


def assert_same(results, expected):
    for table in (*layout.STEP_TABLES, *layout.CSV_TABLES):
        ours, theirs = (
            getattr(r, table).drop(columns="plan_seconds", errors="ignore")
            for r in (results, expected)
        )
        pd.testing.assert_frame_equal(ours, theirs, check_exact=True)
    assert results.summary == expected.summary


def test_after_ctrl_c_the_plug_ins_go_on_where_they_were(scenario, interrupted):
    interrupted(scenario)
    resumed = cosim.run(scenario, resume=True)
    assert resumed.path.name == "scenario"
    assert_same(resumed, cosim.run(scenario))
    assert resumed.days.open_lines.tolist() == ["0-3", "2-3", "2-3", "0-3"]
    assert not (resumed.path / "checkpoint").exists()
    assert_same(cosim.run(scenario, resumed.path, resume=True), resumed)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="it kills forked processes")
def test_runs_killed_at_random_moments_resume_to_the_same_tables(scenario):
    keys = {"real_time.controller": "sensitivity-lp", "day_ahead.controller": "reconfiguration"}
    cosim.run(scenario, "first", days=8, overrides=keys, report=False)
    command = [sys.executable, "-c", KILLER, "first/scenario.toml"]
    done = subprocess.run(
        command, capture_output=True, text=True, env=os.environ | {"OMP_NUM_THREADS": "1"}
    )
    assert done.returncode == 0, done.stderr
    assert int(done.stdout) >= 2
    assert_same(cosim.load_results("broken"), cosim.load_results("whole"))
    assert len(pd.read_parquet("broken/plants.parquet")) == 8 * 24 * 2


@pytest.mark.parametrize("write_number", [1, 8, 16, 27])
def test_a_full_disk_at_any_write_loses_no_finished_day(scenario, monkeypatch, write_number):
    replace, writes = Path.replace, iter(range(1, 10_000))

    def fill_up(partial, path):
        if next(writes) == write_number:
            raise OSError(28, "No space left on device")
        return replace(partial, path)

    scenario["time"]["days"] = 2
    monkeypatch.setattr(Path, "replace", fill_up)
    with pytest.raises(cosim.RunError, match="No space left"):
        cosim.run(scenario, "out", report=False)
    assert_same(
        cosim.run(scenario, "out", resume=True, report=False), cosim.run(scenario, report=False)
    )


@pytest.mark.parametrize(
    ("file", "keys", "message"),
    [
        ("pv.csv", {}, "the content of pv.profile has changed"),
        ("grid.json", {}, "the content of grid.source has changed"),
        ("mine_helper.py", {}, "the content of the real_time plug-in has changed"),
        ("notes.txt", {}, "the content of real_time.notes has changed"),
        ("mine.py", {}, "the content of real_time.controller has changed"),
        (None, {"grid.v_max_pu": 1.06}, "grid.v_max_pu was the default, and is now 1.06"),
        (None, {"fairness.target_jfi": 0.9}, "fairness.target_jfi was 0.9999, and is now 0.9"),
        (None, {"time.days": 5}, "time.days was 4, and is now 5"),
    ],
)
def test_a_change_is_refused_and_touches_nothing(scenario, interrupted, file, keys, message):
    interrupted(scenario, out="out")
    before = {path: path.read_bytes() for path in Path("out").rglob("*.*") if path.is_file()}
    if file:
        Path(file).write_text(Path(file).read_text() + "\n")
    with pytest.raises(cosim.InputError, match=message):
        cosim.run(scenario, "out", overrides=keys, resume=True)
    assert before == {path: path.read_bytes() for path in before}


def test_inputs_may_move_and_packages_may_change(scenario, interrupted):
    interrupted(scenario, out="out")
    provenance = json.loads(Path("out/provenance.json").read_text())
    assert provenance["packages"]["numpy"] == np.__version__
    provenance["packages"]["numpy"] = "1.0"
    Path("out/provenance.json").write_text(json.dumps(provenance))
    results = cosim.run(
        scenario, "out", overrides={"pv.profile": Path("pv.csv").rename("moved.csv")}, resume=True
    )
    assert f"numpy {np.__version__} in place of 1.0" in results.summary["warnings"][0]


def test_what_cannot_be_restored_is_refused(scenario, interrupted):
    scenario["day_ahead"]["controller"] = "mine.py:Counter"
    interrupted(scenario, out="out")
    with pytest.raises(cosim.InputError, match=r"keeps ticks in a form.*get_state"):
        cosim.run(scenario, "out", resume=True)
    interrupted(scenario, out="out", overwrite=True, couple=lambda world, ours: None)
    with pytest.raises(cosim.InputError, match="was coupled to other simulators"):
        cosim.run(scenario, "out", resume=True)


def test_a_damaged_folder_is_refused_and_can_be_overwritten(scenario, interrupted):
    interrupted(scenario, out="out")
    for name, damage, message in (
        ("plant_days.csv", lambda text: text.replace(b"near", b"faar"), "has changed since"),
        ("days.csv", lambda text: text.splitlines()[0], "has changed since"),
        ("checkpoint/after-day-2.json", lambda text: text.replace(b"plugin", b"x"), "is damaged"),
        ("plants.parquet/2024-06-01.parquet", None, "is missing"),
        ("summary.json", lambda text: b"", "holds other files"),
    ):
        content = (path := Path("out", name)).read_bytes()
        path.write_bytes(damage(content)) if damage else path.unlink()
        with pytest.raises(cosim.InputError, match=message):
            cosim.run(scenario, "out", resume=True)
        if name != "summary.json":
            path.write_bytes(content)
    assert cosim.run(scenario, "out", days=1, overwrite=True).summary["complete"]


def test_two_runs_cannot_write_to_one_folder(scenario):
    def try_meanwhile(world, ours):
        for claim in ("overwrite", "resume"):
            with pytest.raises(cosim.InputError, match="another run is writing to out"):
                cosim.run(scenario, "out", **{claim: True})

    assert cosim.run(scenario, "out", couple=try_meanwhile).summary["complete"]


def test_opening_results_runs_no_plug_in(scenario):
    cosim.run(scenario, "out", days=1)
    Path("mine.py").write_text("raise SystemExit('executed')")
    results = cosim.load_results("out")
    assert results.net("2024-06-01 03:00").converged
    assert cosim.write_report(results).exists()
