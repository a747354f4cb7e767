"""Grids as users bring them, in the closed loop, replayed with pandapower alone."""

import copy
from functools import cache

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from pandapower import networks, toolbox

import cosim
from cosim.grid.lines import radial_topology
from cosim.grid.models import LinDistFlow
from cosim.grid.nets.conversion import network_of
from tests.grids import add_line, bare_net, chain, demand_of, feeder_of, town

QUICK = {
    "time.days": 2,
    "time.step_minutes": 60,
    "day_ahead.step_minutes": 120,
    "day_ahead.time_limit_s": 0.2,
}
GRAZ = {"base": "case33", "grid": {"switchable": "grid"}, "pv": {"plants": "grid"}}
oberrhein = cache(networks.mv_oberrhein)


def replayed(net, results, time):
    net = copy.deepcopy(net)
    day = results.days[results.days.date == pd.Timestamp(time.date())].iloc[0]
    opened = {frozenset(map(int, line.split("-"))) for line in day.open_lines.split()}
    for line in net.line.itertuples():
        switches = (net.switch.et == "l") & (net.switch.element == line.Index)
        if frozenset((line.from_bus, line.to_bus)) not in opened:
            net.switch.loc[switches, "closed"] = net.line.loc[line.Index, "in_service"] = True
        elif net.switch.closed[switches].all():
            net.line.loc[line.Index, "in_service"] = False
    for table in ("load", "sgen", "storage"):
        net[table] = net[table].iloc[:0]
    for table, sign in ((results.loads, 1), (results.plants, -1), (results.injections, -1)):
        if len(rows := table[table.time == time]):
            p_mw, q_mvar = sign * rows[["p_mw", "q_mvar"]].to_numpy().T
            pp.create_loads(net, rows.bus.to_numpy(), p_mw, q_mvar)
    pp.runpp(net, numba=False)
    return net


def assert_replays(net, results):
    """At each day's highest voltage, and the run's lowest and its highest loading."""
    steps = results.steps.set_index("time")
    times = {*steps.v_max_pu.groupby(steps.index.date).idxmax(), steps.v_min_pu.idxmin()}
    for time in times | {steps.loading_pu.fillna(0).idxmax()}:
        plain = replayed(net, results, time)
        stored = results.buses[results.buses.time == time].set_index("bus").vm_pu
        vm_pu = plain.res_bus.vm_pu[net.bus.in_service]
        np.testing.assert_allclose(stored[vm_pu.index], vm_pu, atol=1e-6)
        branches = pd.concat([plain.res_line, plain.res_trafo, plain.res_trafo3w.dropna()])
        assert steps.loading_pu[time] == pytest.approx(branches.loading_percent.max() / 100, 1e-4)
    np.testing.assert_allclose(results.net(time).res_bus.vm_pu[vm_pu.index], vm_pu, atol=1e-6)


def assert_limits_hold_or_are_reported(results):
    summary, vm_pu = results.summary, results.buses.groupby("time").vm_pu
    broken = (vm_pu.max() > 1.051) | (vm_pu.min() < 0.899)
    assert (summary["days"], summary["failed_steps"]) == (2, 0)
    assert summary["violation_steps"] == broken.sum()
    assert summary["overload_steps"] == (results.steps.loading_pu > 1.001).sum()
    # A limit may stay broken only where the controller says that no setpoints can hold it.
    assert results.steps.set_index("time").infeasible[broken].all()
    assert not broken.any() or "voltage" in " ".join(summary["warnings"])


@pytest.mark.parametrize(
    "make",
    [oberrhein, lambda: networks.create_cigre_network_mv(with_der="all")],
    ids=["mv_oberrhein", "CIGRE MV"],
)
def test_pandapowers_grids(make):
    net = make()
    before = pp.to_json(net)
    results = cosim.run(GRAZ, overrides=QUICK | {"grid.source": net}, report=False)
    assert pp.to_json(net) == before
    assert_replays(net, results)
    assert_limits_hold_or_are_reported(results)


@pytest.mark.parametrize("code", ["1-MV-rural--2-sw", "1-MV-comm--0-sw", "1-LV-semiurb4--2-sw"])
def test_simbench_grids_with_their_profiles(code, monkeypatch):
    simbench = pytest.importorskip("simbench")
    monkeypatch.setattr(simbench, "get_simbench_net", cache(simbench.get_simbench_net))
    time = {"start": "2016-05-28", "timezone": "Europe/Berlin"}
    results = cosim.run({"grid": {"source": code}, "time": time}, overrides=QUICK, report=False)
    net = simbench.get_simbench_net(code)
    days = net.profiles["load"].time.str.match(r"2[89]\.05")
    for name, table in net.profiles.items():
        net.profiles[name] = table[days[table.index]].reset_index(drop=True)
    assert_replays(net, results)
    assert_limits_hold_or_are_reported(results)
    assert "day and night" not in " ".join(results.summary["warnings"])

    def theirs(element, column):
        values = simbench.get_absolute_profiles_from_relative_profiles(net, element, column)
        return values.to_numpy().sum(axis=1).reshape(48, 4).mean(axis=1)

    def ours(table, column):
        return table.groupby("time")[column].sum().to_numpy()

    np.testing.assert_allclose(ours(results.loads, "p_mw"), theirs("load", "p_mw"))
    np.testing.assert_allclose(ours(results.loads, "q_mvar"), theirs("load", "q_mvar"))
    np.testing.assert_allclose(
        ours(results.plants, "available_mw") + ours(results.injections, "p_mw"),
        theirs("sgen", "p_mw") - (theirs("storage", "p_mw") if len(net.storage) else 0),
    )


def works():
    """An industrial site with each of the rarer elements, fed by a slack generator."""
    net = bare_net(0, sources=0)
    pp.create_buses(net, 8, [110, 20, 10, 20, 20, 20, 20, 10])
    pp.create_gen(net, 0, 0, vm_pu=1.0, slack=True)
    pp.create_transformer3w(net, 0, 1, 2, "63/25/38 MVA 110/20/10 kV", tap_pos=-1)
    pp.create_switch(net, 2, 0, "t3")
    pp.create_switch(net, 1, 3, "b", z_ohm=0.2)
    for _ in range(2):
        pp.create_switch(net, 3, add_line(net, 3, 4, 8, 4, max_i_ka=0.4, c_nf=900), "l")
    pp.create_impedance(net, 4, 5, 0.02, 0.02, 10)
    add_line(net, 5, 6, 2, 1, max_i_ka=0.4)
    add_line(net, 2, 7, max_i_ka=0.4)
    pp.create_gen(net, 7, 1.0, vm_pu=1.015)
    pp.create_ward(net, 4, 0.4, 0.1, 0.2, 0.1)
    pp.create_motor(net, 5, 0.3, 0.85)
    pp.create_load(net, 6, 0.5, 0.1)
    pp.create_sgens(net, [5, 6], 5.0, type="PV")
    return net


def test_rarer_elements_in_the_closed_loop():
    net = works()
    results = cosim.run(GRAZ, overrides=QUICK | {"grid.source": net, "time.days": 1}, report=False)
    assert_replays(net, results)
    assert results.summary["curtailed_share"] > 0.01
    assert results.summary["v_max_pu"] == pytest.approx(1.05, abs=1e-4)
    assert results.days.open_lines.tolist() == [""]
    named = [warning.split(" ", 2)[:2] for warning in results.summary["warnings"][:4]]
    assert named == [["trafo3w", "0"], ["ward", "0"], ["motor", "0"], ["gen", "1"]]


def with_a_ward_a_motor_and_unequal_taps():
    net = town()
    net.trafo["tap_pos"] = [-2, 1]
    pp.create_ward(net, 13, 0.3, 0.1, 0.2, 0.1)
    pp.create_motor(net, 34, 0.4, 0.85)
    return net


@pytest.mark.parametrize("make", [oberrhein, with_a_ward_a_motor_and_unequal_taps])
def test_the_day_ahead_model_is_near_the_ac_grid_at_light_load(make):
    """Without its cables' charging, mv_oberrhein would be 0.014 p.u. too low."""
    net = copy.deepcopy(make())
    net.load["scaling"] *= 0.3
    feeder = feeder_of(net)
    demand_mva, dark = demand_of(feeder), np.zeros(len(feeder.plants))
    model = LinDistFlow(feeder, feeder.branches.normally_open_lines)
    pp.runpp(net, numba=False)
    vm_pu = model.solve(demand_mva.real, demand_mva.imag, dark, dark).vm_pu
    np.testing.assert_allclose(vm_pu, net.res_bus.vm_pu[feeder.buses], atol=1e-3)


def test_closed_parallel_lines_switch_together():
    net = chain()
    pp.create_switch(net, 1, 1, "l")
    pp.create_switch(net, 1, add_line(net, 2, 1), "l")
    add_line(net, 0, 3, in_service=False)
    network = network_of(net)
    assert radial_topology(network, ["0-3"]) == ("0-3",)
    assert radial_topology(network, ["1-2"]) == ("1-2#1", "2-1#2")
    with pytest.raises(cosim.InputError, match="switch together"):
        radial_topology(network, ["1-2#1", "0-3"])


def test_renumbering_the_buses_changes_no_result():
    net = town()
    net.switch["closed"] = [True, False, True, True]  # A poor open point, for the plan to move.
    renumbered = copy.deepcopy(net)
    new = dict(zip(net.bus.index, [0, 71, 9, 400, 2, 33, 5, 18], strict=True))
    toolbox.reindex_buses(renumbered, new)
    renumbered.bus = renumbered.bus.sort_index()
    keys = QUICK | {"grid.v_max_pu": 1.04}
    a, b = (
        cosim.run(GRAZ, overrides=keys | {"grid.source": each}, report=False)
        for each in (net, renumbered)
    )
    assert a.summary["curtailed_share"] > 0.01
    assert a.summary["switch_operations"] > 0
    for ours, theirs in zip(a.days.open_lines, b.days.open_lines, strict=True):
        assert "-".join(str(new[int(bus)]) for bus in ours.split("-")) == theirs
    for name in ("buses", "plants", "loads", "injections"):
        ours, theirs = getattr(a, name), getattr(b, name)
        tables = (
            table.sort_values(["time", "bus"], ignore_index=True)
            for table in (ours.assign(bus=ours.bus.map(new)), theirs)
        )
        pd.testing.assert_frame_equal(*tables, rtol=0, atol=1e-6)
