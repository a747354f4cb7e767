"""Our simulators in other people's worlds, and theirs in ours."""

import asyncio
import runpy
import sys
from pathlib import Path

import mosaik
import mosaik_api_v3
import numpy as np
import pandapower as pp
import pandapower.networks
import pandas as pd
import pytest

import cosim
from cosim.scenarios.examples import battery, other_grid
from cosim.simulators import sim_config
from cosim.world.catalogue import CLASSES
from tests.conftest import ROOT
from tests.grids import chain

pytestmark = pytest.mark.filterwarnings("error::UserWarning")  # mosaik's complaints are these.

HOURLY = {"time.step_minutes": 60}
OTHERS = {
    "Input": {"python": "mosaik.basic_simulators:InputSimulator"},
    "Output": {"python": "mosaik.basic_simulators:OutputSimulator"},
    "Theirs": {"python": "mosaik_components.pandapower:Simulator"},
}
DYING = """
import os, sys, mosaik_api_v3
class Dying(mosaik_api_v3.Simulator):
    def __init__(self):
        model = {"public": True, "params": [], "attrs": ["Vm[pu]"]}
        super().__init__({"type": "time-based", "models": {"Meter": model}})
    def create(self, num, model):
        return [{"eid": "Meter", "type": model}]
    def step(self, time, inputs, max_advance):
        if time == HOUR * 3600:
            HOW
        return time + 3600
mosaik_api_v3.start_simulation(Dying(), configure_logging=False)
"""


def a_world(**options):
    return mosaik.World(
        sim_config() | OTHERS, skip_greetings=True, configure_logging=False, **options
    )


def watched(world, entity, *attributes):
    """A function that gives an attribute's values by time, once the world has run."""
    output = world.start("Output")
    sink = output.Dict()
    world.connect(entity, sink, *attributes)
    seen = output.get_dict(sink.eid)
    return lambda name: {time: next(iter(inputs[name].values())) for time, inputs in seen.items()}


def child(entity, eid):
    return next(each for each in entity.children if each.eid == eid)


def example(name):
    return runpy.run_path(str(ROOT / f"scenarios/examples/{name}.py"), run_name="__main__")


@pytest.mark.parametrize(
    ("name", "model", "attribute", "expected"),
    [
        ("PV", "Plants", "available_mw", [2, 2]),
        ("Load", "Loads", "load_mw", [0.3, 0.3, 0.3]),
        ("Fairness", "Ledger", "weights", [1, 1]),
        ("DayAhead", "DayAhead", "open_lines", []),
        ("Forecast", "Forecast", "band", {"pv_high_mw": [4] * 24}),
        ("Grid", "Grid", "p_mw", [0, 0]),
    ],
)
def test_a_simulator_works_with_nothing_connected(scenario_on, name, model, attribute, expected):
    with a_world(time_resolution=60) as world:
        entity = getattr(world.start(name, scenario=scenario_on(chain())), model)()
        values = watched(world, entity, attribute)
        world.run(until=24 * 60, print_progress=False)
    first = values(attribute)[0]
    assert (expected.items() <= first.items()) if name == "Forecast" else (first == expected)
    assert list(values(attribute)) == list(
        range(0, 24 * 60, 24 * 60 if name in ("DayAhead", "Forecast") else 60)
    )


def test_a_strangers_wiring_gives_our_results(scenario_on, daily):
    scenario = scenario_on(chain(pv_mw=7), pv={"profile": daily("pv.csv", [0, 0.5, 1, 0.2])})
    with a_world() as world:  # With mosaik's cache, which our own world turns off.

        def start(name):
            return world.start(name, scenario=scenario)

        pv, load = start("PV").Plants(), start("Load").Loads()
        with world.group():
            control, grid = start("RealTime").RealTime(), start("Grid").Grid()
        recorder = start("Recorder").Recorder(out="theirs")
        for user in (control, grid, recorder):
            world.connect(pv, user, "available_mw")
        for user in (grid, recorder):
            world.connect(load, user, "load_mw", "load_mvar")
        world.connect(control, grid, "setpoints")
        world.connect(grid, control, "measurement", weak=True)
        world.connect(
            grid, recorder, "vm_pu", "p_mw", "q_mvar", "losses_mw", "injections", "topology"
        )
        world.run(until=86_400, print_progress=False)
    pd.testing.assert_frame_equal(cosim.load_results("theirs").plants, cosim.run(scenario).plants)


def test_our_grid_and_theirs_agree_on_the_same_injections():
    rng, powers = (
        np.random.default_rng(0),
        ("P_gen[MW]", "Q_gen[MVar]", "P_load[MW]", "Q_load[MVar]"),
    )
    with a_world() as world:
        ours = world.start("Grid", scenario="case33", step_size=900).Grid()
        theirs = world.start("Theirs").Grid(net=pandapower.networks.case33bw())
        inputs = world.start("Input", step_size=900)
        for bus in (7, 18, 18, 30):
            for name in powers:
                rising = np.polynomial.Polynomial(rng.uniform(0, 0.3) * np.array([1, 1 / 900]))
                source = inputs.Function(function=rising)
                world.connect(source, child(ours, f"Bus-{bus}"), ("value", name))
                world.connect(source, child(theirs, f"Bus-{bus - 1}"), ("value", name))
        pairs = [
            [
                watched(world, child(grid, f"Bus-{at}"), "Vm[pu]", "Va[deg]")
                for grid, at in ((ours, bus), (theirs, bus - 1))
            ]
            for bus in (2, 18, 25, 33)
        ]
        world.run(until=2700, print_progress=False)
    for mine, other in pairs:
        assert mine("Vm[pu]") == pytest.approx(other("Vm[pu]"), abs=1e-6)
        assert mine("Va[deg]") == pytest.approx(other("Va[deg]"), abs=1e-5)
    assert np.ptp(list(mine("Vm[pu]").values())) > 1e-3


def test_our_controller_drives_their_grid_to_our_own_results():
    net = other_grid.simulate(hours=13)
    results = cosim.run("case33", days=1, overrides=HOURLY | {"day_ahead.controller": "fixed"})
    ours = results.net("2017-08-17 12:00")
    np.testing.assert_allclose(net.res_bus.vm_pu, ours.res_bus.vm_pu, atol=1e-6)
    assert net.res_bus.vm_pu.max() == pytest.approx(1.05, abs=1e-4)


def test_a_grid_that_answers_a_step_late_gives_one_round_a_step(scenario_on):
    net = chain(pv_mw=7)
    scenario = scenario_on(net)
    net.sgen["in_service"] = False
    with a_world(cache=False) as world:
        control = world.start("RealTime", scenario=scenario).RealTime()
        grid = world.start("Theirs", step_size=None).Grid(net=net)
        world.connect(world.start("PV", scenario=scenario).Plants(), control, "available_mw")
        for each in control.children:
            bus = child(grid, f"Bus-{each.extra_info['bus']}")
            if each.type == "Plant":
                world.connect(each, bus, "P_gen[MW]", "Q_gen[MVar]")
            else:
                world.connect(bus, each, "Vm[pu]", "Va[deg]", time_shifted=3600)
        peak = watched(world, child(grid, "Bus-3"), "Vm[pu]")
        world.run(until=5 * 3600, print_progress=False)
    assert list(peak("Vm[pu]")) == list(range(0, 5 * 3600, 3600))
    assert peak("Vm[pu]")[4 * 3600] == pytest.approx(1.05, abs=1e-5)


def test_mosaik_csv_feeds_and_records_our_grid():
    example("csv_in_and_out")
    vm_pu = pd.read_csv("voltage.csv").iloc[:, 1]
    net = pandapower.networks.case33bw()
    pp.create_sgen(net, 17, 0.7)
    pp.runpp(net, numba=False)
    assert len(vm_pu) == 48
    assert vm_pu[28:32].to_numpy() == pytest.approx(net.res_bus.vm_pu[17], abs=1e-6)


def test_a_battery_cuts_curtailment_shows_in_the_results_and_replays():
    results = cosim.run("case33", "out", days=1, overrides=HOURLY, couple=battery.add_battery)
    alone = cosim.run("case33", days=1, overrides=HOURLY)
    assert results.summary["curtailed_share"] < alone.summary["curtailed_share"] - 0.03
    charging = results.injections.loc[results.injections.p_mw.idxmin()]
    assert (charging.source, charging.bus, charging.p_mw) == ("Battery-0.Battery", 18, -0.5)
    stored = results.buses.vm_pu[results.buses.time == charging.time]
    np.testing.assert_allclose(results.net(charging.time).res_bus.vm_pu, stored, atol=1e-7)
    assert "Battery-0" in Path("out/report.html").read_text("utf-8")


def test_separate_processes_give_the_same_results(scenario_on, daily):
    scenario = scenario_on(chain(pv_mw=7), pv={"profile": daily("pv.csv", [0, 0.5, 1, 0.2])})
    apart = cosim.run(scenario, days=2, separate=CLASSES.keys() - {"Recorder"})
    together = cosim.run(scenario, days=2)
    for table in ("plants", "buses", "steps", "plant_days"):
        pd.testing.assert_frame_equal(
            getattr(apart, table), getattr(together, table), check_exact=True
        )
    assert together.plant_days.weight.max() > 1


@pytest.mark.parametrize(
    ("hour", "how", "message"),
    [
        (30, "os._exit(1)", "connection to simulator 'Meter-0' was broken"),
        (30, "1 / 0", "Meter-0 failed with ZeroDivisionError"),
        (47, "1 / 0", "Meter-0 failed with ZeroDivisionError"),
    ],
)
def test_a_process_that_dies_is_an_error(scenario_on, write, hour, how, message):
    script = write("dying.py", DYING.replace("HOUR", str(hour)).replace("HOW", how))

    def couple(world, ours):
        world.sim_config["Meter"] = {"cmd": f"{sys.executable} {script} %(addr)s"}
        world.connect(ours.buses[3], world.start("Meter").Meter(), "Vm[pu]")

    with pytest.raises(cosim.RunError, match=f"(?s){message}"):
        cosim.run(scenario_on(chain()), "out", days=2, couple=couple)
    summary = cosim.load_results("out").summary
    assert summary["days"] == 1 + summary["complete"] <= 1 + (hour == 47)


@pytest.mark.parametrize("value", [None, np.nan, "0.1"])
def test_an_injection_that_is_no_number_stops_the_run(scenario_on, value):
    def couple(world, ours):
        world.sim_config.update(OTHERS)
        source = world.start("Input", step_size=3600).Function(function=lambda time: value)
        world.connect(source, ours.buses[2], ("value", "P_gen[MW]"))

    with pytest.raises(cosim.RunError, match=r"Input-0.* sent P_gen\[MW\] = .* to bus 2 at 2024"):
        cosim.run(scenario_on(chain()), couple=couple)


@pytest.mark.parametrize(("step_s", "expected"), [(600, [0, 1, 2, 3]), (5400, [0, 0, 1.5, 3])])
def test_another_step_size_is_sampled_at_the_start_of_ours(scenario_on, step_s, expected):
    def couple(world, ours):
        world.sim_config.update(OTHERS)
        source = world.start("Input", step_size=step_s).Function(function=lambda s: s / 3.6e6)
        world.connect(source, ours.buses[2], ("value", "P_gen[MW]"))

    injections = cosim.run(scenario_on(chain()), couple=couple).injections
    assert (1000 * injections.p_mw[:4]).tolist() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("resolution", "options", "message"),
    [
        (1, {"step_size": 60}, "every 60 s, but its scenario steps every 3600 s"),
        (7, {}, "every 3600 s, which the world's time resolution of 7 s"),
    ],
)
def test_a_step_that_cannot_be_kept_is_refused_with_both_sizes(
    scenario_on, resolution, options, message
):
    with (
        a_world(time_resolution=resolution) as world,
        pytest.raises(cosim.InputError, match=message),
    ):
        world.start("Grid", scenario=scenario_on(chain()), **options)


def test_a_notebook_can_run_and_gets_a_table(scenario_on):
    net = chain(pv_mw=7)
    net.sgen["name"] = ["near", "<b>far"]

    async def cell():
        return cosim.run(scenario_on(net))

    html = asyncio.run(cell())._repr_html_()
    assert html.startswith("<table>")
    assert "&lt;b&gt;far at bus 3" in html


class Once(mosaik_api_v3.Simulator):
    """Sends one event, at the start."""

    def __init__(self):
        model = {"public": True, "params": [], "attrs": ["value"]}
        super().__init__({"type": "event-based", "models": {"Once": model}})

    def create(self, num, model):
        return [{"eid": "Once", "type": model}]

    def step(self, time, inputs, max_advance):
        return None

    def get_data(self, outputs):
        return {"Once": {"value": 0.5}}


def test_an_event_holds_through_the_rounds_and_until_the_next(scenario_on):
    def couple(world, ours):
        world.sim_config["Once"] = {"python": f"{__name__}:Once"}
        world.connect(world.start("Once").Once(), ours.buses[3], ("value", "P_gen[MW]"))
        world.set_initial_event("Once-0")

    with pytest.warns(UserWarning, match="non-persistent"):  # mosaik advises against events.
        results = cosim.run(scenario_on(chain(pv_mw=7)), couple=couple, report=False)
    assert results.steps.rounds[0] > 1
    assert results.injections.p_mw.tolist() == [0.5] * 24


@pytest.mark.parametrize(
    ("function", "target", "error", "message"),
    [
        (lambda time: 1, "plants", cosim.InputError, r"P_gen\[MW\] of PV-0's Plant is an output"),
        (lambda time: 1 / 0, "buses", cosim.RunError, "(?s)lambda.*ZeroDivisionError.*0 of 1 days"),
    ],
)
def test_a_faulty_coupling_is_named(scenario_on, function, target, error, message):
    def couple(world, ours):
        world.sim_config.update(OTHERS)
        source = world.start("Input", step_size=3600).Function(function=function)
        world.connect(source, next(iter(getattr(ours, target).values())), ("value", "P_gen[MW]"))

    with pytest.raises(error, match=message):
        cosim.run(scenario_on(chain()), couple=couple)
