"""Plug-ins as their authors meet them: given, configured, failing, and installed."""

import json
import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandapower as pp
import pandas as pd
import pytest

import cosim
from cosim.cli import main
from cosim.testing import check_plugin
from tests.grids import add_line, chain, demand_of, feeder_of, request_for, set_open_lines

SOURCE = '''
from __future__ import annotations
from dataclasses import dataclass
from pathlib import Path
import cosim

@dataclass
class Cap:
    """Keeps a share."""
    share: float
    table: Path | None = None

    def control(self, request):
        request.record(share=self.share, p_mw=self.share * request.available_mw)
        return cosim.Setpoints(self.share * request.available_mw, 0 * request.available_mw)

class Crashes:
    def control(self, request):
        return cosim.Setpoints([0, 0], [0, 1 / (2 - request.time.day) - 1])
'''


@dataclass
class Fixed:
    answer: object

    def control(self, request):
        return self.answer

    plan = weights = control


@pytest.fixture
def scenario(scenario_on):
    net = chain(pv_mw=1)
    add_line(net, 0, 3, in_service=False)
    return scenario_on(net, grid={"switchable": ["2-3", "0-3"]})


def test_a_file_takes_options_and_paths_from_the_scenario_that_names_it(write):
    write("study/mine.py", SOURCE)
    path = write(
        "study/s.toml",
        'base = "case33"\ntime = {days = 1, step_minutes = 60}\n'
        '[real_time]\ncontroller = "mine.py:Cap"\nshare = 0.25\ntable = "t.csv"',
    )
    results = cosim.run(path, "out")
    assert results.summary["curtailed_share"] == pytest.approx(0.75)
    assert results.scenario["real_time"]["table"] == str(path.parent / "t.csv")
    recorded = results.records.set_index("name")
    assert recorded.value["share"].tolist() == [0.25] * 24
    np.testing.assert_allclose(recorded.value["p_mw"], results.plants.p_mw)
    assert cosim.run("out/scenario.toml").summary["curtailed_share"] == pytest.approx(0.75)
    # Another controller does not inherit the options.
    assert cosim.check(path, overrides={"real_time.controller": "none"}).plants == 19


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"controller": "mine.py:Cap"}, "real_time.share: missing. mine.py:Cap needs it"),
        ({"controller": "mine.py:Cap", "shar": 1}, "Did you mean 'real_time.share'"),
        ({"controller": "mine.py:Cap", "share": "1"}, 'share: "1" is not valid. It should be a'),
        ({"controller": "mine.py:Cap", "share": np.nan}, "share: NaN is not valid"),
        ({"controller": "mine.py:Kap"}, "has no class 'Kap'. Did you mean 'Cap'"),
        ({"controller": "mine.py"}, "name the class too"),
        ({"controller": "mne.py:Cap"}, "Did you mean 'mine.py'"),
        ({"controller": "broken.py:Cap"}, r"(?s)fails to load.*line 1.*No module named 'nowhere'"),
        ({"controller": "mine.py:Path"}, "is no real-time controller. Give it a method control"),
        ({"controller": "export-limit", "limit_share": 7}, "less than or equal to 1"),
        ({"controller": "volt-var", "var_curve": [[1, 0], [0.9, 1]]}, "rising voltages"),
        ({"controller": type("Odd", (Fixed,), {"max_rounds": 0})(None)}, "Odd.max_rounds is 0"),
        ({"controller": type("Odd", (Fixed,), {"get_state": dict})(None)}, "Give it both"),
        ({"limit_share": 0.5}, "is an option of export-limit, not of sensitivity-lp"),
        ({"controller": Fixed(None), "answer": 1}, "is an object already"),
    ],
)
def test_a_mistake_is_found_before_the_run(scenario, write, keys, message):
    write("mine.py", SOURCE)
    write("broken.py", "import nowhere")
    with pytest.raises(cosim.InputError, match=message) as caught:
        cosim.run(scenario | {"real_time": keys}, "out")
    assert len(caught.value.problems) == 1
    assert not Path("out").exists()


def test_an_exception_stops_the_run_with_the_plug_ins_own_traceback(write, capsys):
    write("mine.py", SOURCE)
    keys = ["real_time.controller=mine.py:Crashes", "time.start=2017-09-01", "time.step_minutes=60"]
    path = write("s.toml", 'base = "case33"\npv.plants = "plants.csv"')
    write("plants.csv", "name,bus,capacity_mw\na,5,1\nb,6,1")
    assert main(["run", str(path), "--out", "out", *(f"--set={key}" for key in keys)]) == 1
    first, *frames, error, days = capsys.readouterr().err.splitlines()
    assert first.endswith("controller mine.py:Crashes failed at 2017-09-02 00:00 CEST.")
    assert [line.split('"')[1] for line in frames if "File" in line] == [
        str(path.parent / "mine.py")
    ]
    assert (error, days) == ("ZeroDivisionError: division by zero", "1 of 30 days are in out.")
    assert len(cosim.load_results("out").steps) == 24


@pytest.mark.parametrize(
    ("key", "answer", "message"),
    [
        (
            "real_time.controller",
            cosim.Setpoints([0, np.nan], [0, 0]),
            "NaN or infinite p_mw for far",
        ),
        ("real_time.controller", cosim.Setpoints([0, 0], [0]), r"q_mvar of shape \(1,\)"),
        ("real_time.controller", cosim.Setpoints(["a", 0], [0, 0]), "not real numbers"),
        ("real_time.controller", ([0, 0], [0, 0]), "a tuple. Return cosim.Setpoints"),
        ("real_time.controller", cosim.Setpoints([0, 0], [0, 0], np.ones(2)), "is unusable"),
        ("day_ahead.controller", cosim.Plan(()), "has a loop through"),
        ("day_ahead.controller", cosim.Plan(("3-2", "3-0")), "cuts off bus 3"),
        ("day_ahead.controller", cosim.Plan(("1-2",)), "line 1-2 would have to switch"),
        ("day_ahead.controller", cosim.Plan(("7-8",)), "has no line '7-8'"),
        ("day_ahead.controller", cosim.Plan("2-3"), "Give a list of lines"),
        ("day_ahead.controller", cosim.Plan(("2-3",), gap=np.nan), "gap = nan"),
        ("day_ahead.controller", None, "None. Return cosim.Plan"),
        ("fairness.policy", [1, np.inf], "2024-06-02 00:00 UTC: it returned NaN or infinite"),
        ("fairness.policy", 1.0, r"weights of shape \(\)"),
    ],
)
def test_an_unusable_answer_stops_the_run(scenario, key, answer, message):
    with pytest.raises(cosim.PluginError, match=message) as caught:
        cosim.run(scenario, days=2, overrides={key: Fixed(answer)})
    assert "Fixed failed at 2024-06-0" in str(caught.value)


def test_a_plan_may_name_its_lines_either_way_round(scenario):
    days = cosim.run(scenario, overrides={"day_ahead.controller": Fixed(cosim.Plan(["3-2"]))}).days
    assert (days.open_lines[0], days.plan_status[0]) == ("2-3", "heuristic")


def test_the_models_that_a_plug_in_can_ask_for_agree_with_pandapower():
    net = chain(pv_mw=0.2, load_mw=0.05)
    add_line(net, 0, 3, in_service=False)
    feeder, p_mw, q_mvar = feeder_of(net, "all"), np.full(2, 0.1), np.zeros(2)
    demand_mva = demand_of(feeder)
    linear = request_for(feeder, [1], [1]).lindistflow(["1-2"])
    state = linear.solve(demand_mva.real, demand_mva.imag, p_mw, q_mvar)
    set_open_lines(net, ["1-2"])
    pp.runpp(net, numba=False)
    vm_pu, va_degree = net.res_bus[["vm_pu", "va_degree"]].to_numpy().T
    np.testing.assert_allclose(state.vm_pu, vm_pu, atol=1e-5)
    assert state.losses_mw == pytest.approx(net.res_line.pl_mw.sum(), rel=0.01)

    measured = cosim.Measurement(("1-2",), vm_pu, va_degree, p_mw, q_mvar)
    request = cosim.ControlRequest(feeder, None, 0, measured, p_mw, np.ones(2))
    more = np.array([0.01, 0])
    net.sgen["p_mw"], net.sgen["q_mvar"] = p_mw + more, more[::-1]
    pp.runpp(net, numba=False)
    slopes = request.sensitivities
    predicted_pu = vm_pu + slopes.kp @ more + slopes.kq @ more[::-1]
    np.testing.assert_allclose(predicted_pu, net.res_bus.vm_pu, atol=1e-6)
    exact = request.power_flow(p_mw + more, more[::-1])
    np.testing.assert_allclose(exact.vm_pu, net.res_bus.vm_pu, atol=1e-8)


def test_an_installed_package_is_listed_and_runs(write, tmp_path):
    write("package/acme_cap.py", SOURCE)
    write(
        "package/pyproject.toml",
        '[project]\nname = "acme-cap"\nversion = "1"\n'
        '[project.entry-points."cosim.real_time"]\nacme = "acme_cap:Cap"',
    )
    offline = "--no-deps", "--no-index", "--no-build-isolation"
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}

    def python(*arguments):
        done = subprocess.run(
            [sys.executable, *arguments], capture_output=True, text=True, env=environment
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    python("-m", "pip", "install", *offline, "--target", "site", "./package")
    assert "acme                  Keeps a share." in python("-m", "cosim", "list")
    keys = "--set=real_time.controller=acme", "--set=real_time.share=0.5"
    python("-m", "cosim", "run", "case33", "--days=1", "--out=out", "--no-report", *keys)
    assert json.loads(Path("out/summary.json").read_text())["curtailed_share"] == pytest.approx(0.5)


class Greedy:
    def control(self, request):
        return cosim.Setpoints(request.available_mw, request.available_mw)


class ShareOfAvailable:
    def control(self, request):
        with np.errstate(invalid="ignore"):
            share = request.available_mw / request.available_mw.sum()
        return cosim.Setpoints(np.minimum(share, request.available_mw), 0 * share)


class TrustsTheForecast:
    def plan(self, request):
        return cosim.Plan(request.open_lines, objective_mwh=request.forecast.available_mw.sum())


class KeepsAnObject:
    def weights(self, request):
        self.yesterday = request.ledger
        return request.weights


class KeepsItOnTheClass:
    seen = []  # noqa: RUF012

    def weights(self, request):
        self.seen.append(request.date)
        return request.weights


class KeepsAView:
    def start(self, feeder):
        self.all = np.ones(9)
        self.some = self.all[:4]

    def weights(self, request):
        return self.some


class Unseeded:
    def weights(self, request):
        return np.random.default_rng().uniform(1, 2, 4)


@pytest.mark.parametrize(
    ("plugin", "fault"),
    [
        (Greedy, "asked for more than an inverter can do"),
        (ShareOfAvailable(), "00:00 UTC: it returned NaN"),
        (TrustsTheForecast, "(?s)'NoneType'.*That is a clear day, with no forecast"),
        (KeepsAnObject, "keeps yesterday in a form that cannot be stored"),
        (KeepsItOnTheClass, "keeps seen in a form"),
        (KeepsAView, "keeps all and some in a form"),
        (Unseeded, "other results in a run that was broken off"),
    ],
)
def test_the_check_for_authors_finds_the_usual_faults(plugin, fault):
    with pytest.raises(AssertionError, match=fault):
        check_plugin(plugin)


def test_the_check_has_its_hard_cases():
    results = check_plugin("sensitivity-lp")
    assert results.summary["infeasible_steps"] == 24
    assert results.days.switch_operations.tolist() == [0, 2, 2, 2, 2]
    assert results.days.curtailed_day[:2].min() > 0
    statuses = check_plugin("reconfiguration").days.plan_status
    assert {"no_forecast", "optimal", "infeasible"} <= set(statuses)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        *((name, {}) for name in ("ac-opf", "volt-var-watt", "extra-objective")),
        ("target", {"target_jfi": 0.99}),
    ],
)
def test_the_built_in_plug_ins_pass_the_check(name, options):
    assert check_plugin(name, **options).summary["unsettled_steps"] == 0


def test_each_file_gets_its_own_helper_module_and_every_option_is_stored(scenario, write):
    source = """
import enum, cosim, shares
class Mode(enum.Enum):
    soft, hard = "soft", "hard"
class Cap:
    def __init__(self, mode: Mode = Mode.soft):
        self.share = shares.SHARE / (2 if mode is Mode.hard else 1)
    def control(self, request):
        return cosim.Setpoints(self.share * request.available_mw, 0 * request.weights)
"""
    for folder, share in (("a", 0.2), ("b", 0.6)):
        write(f"{folder}/shares.py", f"SHARE = {share}")
        keys = {"controller": f"{write(f'{folder}/cap.py', source)}:Cap", "mode": "hard"}
        results = cosim.run(scenario | {"real_time": keys}, report=False)
        assert results.summary["curtailed_share"] == pytest.approx(1 - share / 2)
        assert results.scenario["real_time"]["mode"] == "hard"


def test_what_plug_ins_say_beside_their_answer_is_kept(scenario):
    keys = {
        "fairness.policy": Fixed(pd.Series({"far": 500.0, "near": 2})),
        "day_ahead.controller": Fixed(cosim.Plan(["0-3"], warnings=("A guess.",))),
    }
    results = cosim.run(scenario, days=2, overrides=keys, report=False)
    assert results.plant_days.weight.tolist() == [1, 1, 2, 100]
    assert results.records[["name", "value"]].to_numpy().tolist() == [["clipped_weights", 1]]
    assert results.summary["warnings"] == [
        "2 of 2 plans came with a warning. On 2024-06-01: A guess."
    ]
