"""The frontier and the choice of switches, against brute force on a ring with two plants."""

import itertools
from pathlib import Path

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from scipy.spatial import ConvexHull

import cosim
from cosim.cli import main
from cosim.scenario.inputs import read_inputs
from cosim.studies.hindsight.snapshots import Snapshots
from tests.grids import add_line

SUN, CAPACITY_MW = (1, 0.7), np.array([3.0, 4.0])
TIE = {"from_bus": 0, "to_bus": 2, "r_ohm": 2.0, "x_ohm": 0.7}


def safe(lines, near_mw, far_mw):
    """Whether no voltage passes 1.05 p.u., by a plain AC power flow."""
    y = np.zeros((5, 5), dtype=complex)
    for a, b, r_ohm in lines:
        y[[a, b, a, b], [a, b, b, a]] += np.array([1, 1, -1, -1]) * 100 / (r_ohm + 0.7j)
    zero = 0 * near_mw
    injected = np.stack([zero - 0.2, near_mw - 0.2, far_mw - 0.2, zero], axis=-1)
    voltage, z = np.ones_like(injected, dtype=complex), np.linalg.inv(y[1:, 1:])
    for _ in range(25):
        voltage = 1 + (injected / voltage).conj() @ z.T
    return np.abs(voltage).max(axis=-1) <= 1.05


def corners(points):
    return points[ConvexHull(points).vertices]


def least_curtailed_share(topologies, jfi):
    """Every pair of outputs in every step, every topology, and every mix of two outcomes."""
    outcomes = []
    for lines in topologies:
        steps = []
        for sun in SUN:
            near_mw = np.linspace(0, sun * CAPACITY_MW[0], 400)
            far_mw = np.zeros_like(near_mw)
            for part in sun * CAPACITY_MW[1] / 2 ** np.arange(1, 15):  # Bisection.
                far_mw += part * safe(lines, near_mw, far_mw + part)
            edge = np.column_stack([near_mw, far_mw])[safe(lines, near_mw, far_mw)]
            steps.append(corners(np.vstack([edge, edge * [1, 0]])))
        outcomes.append((steps[0][:, None] + steps[1]).reshape(-1, 2))
    hull = corners(np.vstack(outcomes))
    part = np.linspace(0, 1, 2000)[:, None, None]
    mixes = (part * hull + (1 - part) * np.roll(hull, 1, axis=0)).reshape(-1, 2)
    mixes = mixes[mixes.any(axis=1)]
    share = mixes / (sum(SUN) * CAPACITY_MW)
    is_fair = share.sum(axis=1) ** 2 / (2 * (share**2).sum(axis=1)) >= jfi
    return 1 - mixes[is_fair].sum(axis=1).max() / (sum(SUN) * CAPACITY_MW.sum())


RING = [(0, 1, 1), (1, 2, 1.5), (2, 3, 1), (3, 4, 3), (4, 0, 3)]


def radial(lines, switchable):
    for opened in itertools.combinations(switchable, len(lines) - 4):
        closed = [line for line in lines if f"{line[0]}-{line[1]}" not in opened]
        incidence = np.array([np.eye(5)[a] - np.eye(5)[b] for a, b, _ in closed])
        if np.linalg.matrix_rank(incidence) == 4:
            yield closed


def test_the_frontier_equals_brute_force_and_no_run_falls_below_it(ring):
    study = cosim.frontier(ring, "out", levels=[0.7, 0.9, 0.99, 0.999], workers=1)
    table, tolerance = study.table, study.table.tolerance_share[0]
    choices = {"normal": list(radial(RING, ["3-4"])), "daily": list(radial(RING, ["2-3", "3-4"]))}
    for row in table.itertuples():
        expected = least_curtailed_share(choices[row.topology], row.jfi - 1e-9)
        assert row.curtailed_share == pytest.approx(expected, abs=0.0015)
        assert row.bound_share <= expected + 1e-3
    for _, curve in table.groupby("topology"):
        assert curve.price_mwh.tolist() == pytest.approx(
            curve.curtailed_mwh - curve.curtailed_mwh.min()
        )
        assert curve.price_mwh.max() > 0.1
    assert tolerance < 0.003
    assert "every radial topology (2)" in str(study)

    for label, run in study.runs.items():
        jfi = min(run.summary["jfi"], 0.9999) - 1e-6
        assert (
            run.summary["curtailed_share"]
            > least_curtailed_share(choices[label.split(",")[0]], jfi) - 0.001
        )
    placed = pd.read_csv("out/runs.csv")
    assert len(placed) == 9
    assert placed.above_frontier.min() > -tolerance
    assert Path("out/frontier.png").read_bytes().startswith(b"\x89PNG")


def test_pooling_keeps_each_plants_energy_and_the_heaviest_night():
    inputs = read_inputs("case33", {"time.days": 6})
    pooled, times = Snapshots.of(inputs, 10), inputs.series.timeline.times(0, 6)
    available_mw = inputs.series.pv.available_mw(times, 900)
    np.testing.assert_allclose(pooled.available_mwh, available_mw.sum(axis=0) / 4)
    assert (pooled.hours.sum(), pooled.is_exact) == (6 * 24, False)
    demand_mw = inputs.series.load.demand_mva(times, 900).real.sum(axis=1)
    dark_mw = pooled.demand_mva.real.sum(axis=1)[~pooled.available_mw.any(axis=1)]
    assert dark_mw.max() == pytest.approx(demand_mw[~available_mw.any(axis=1)].max())


@pytest.mark.parametrize("budget", [1, 2])
def test_the_choice_of_switches_equals_brute_force(ring, budget):
    ring["grid"]["switchable"], candidates = ["3-4"], ["0-1", "1-2", "2-3", "4-0", "0-2"]
    curtailed = {}
    for size in range(budget + 1):
        for choice in itertools.combinations(candidates, size):
            lines = RING + [(0, 2, 2)] * ("0-2" in choice)
            curtailed[choice] = least_curtailed_share(radial(lines, ["3-4", *choice]), 0.95)
    best = min(curtailed, key=lambda choice: (round(curtailed[choice], 3), len(choice)))

    options = {"ties": [TIE], "budget": budget, "target_jfi": 0.95, "confirm": 2, "workers": 1}
    study = cosim.place_switches(ring, days=8, **options)
    ranked = study.table.sort_values("screened_gain_mwh", ascending=False)
    assert ranked.switches.iloc[0].replace("tie ", "") == " + ".join(best)
    gain = ranked.screened_gain_mwh.iloc[0] / ranked.available_mwh.iloc[0]
    assert gain == pytest.approx(curtailed[()] - curtailed[best], abs=0.02)
    assert study.table.gain_mwh.is_monotonic_decreasing
    assert f"Best: {ranked.switches.iloc[0]}" in str(study)
    assert f"all {len(curtailed) - 1} choices" in str(study)


def test_no_candidate_helps_is_an_answer(ring, capsys):
    cosim.run(ring, "base", days=1, report=False)
    flags = (
        "--lines",
        "4-0",
        "--tie",
        "1-4:30,30",
        "--set",
        "fairness.target_jfi=0.9",
        "--workers",
        "1",
    )
    assert main(["place-switches", "base/scenario.toml", *flags]) == 0
    assert "No candidate helps" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"target_jfi": None}, "name the fairness to reach"),
        ({"lines": ["2-3"]}, "has a switch already"),
        ({"ties": [TIE | {"to_bus": 9}]}, "bus 9 is not in service"),
        ({"overrides": {"fairness.basis": "export"}}, "has no frontier"),
    ],
)
def test_bad_requests(ring, options, message):
    with pytest.raises(cosim.InputError, match=message):
        cosim.place_switches(ring, **{"target_jfi": 0.9, **options})


def test_a_new_tie_is_an_open_switchable_line(ring):
    net = pp.from_json(ring["grid"]["source"])
    add_line(net, 0, 2, 2.0, in_service=False)
    keys = {"grid.switchable": ["1-2", "2-3", "3-4"], "grid.new_ties": [TIE]}
    built = {"grid.switchable": ["1-2", "2-3", "3-4", "0-2"], "grid.source": net}
    ours, theirs = cosim.plan(ring, overrides=keys), cosim.plan(ring, overrides=built)
    assert (ours.open_lines, ours.objective_mwh) == (
        theirs.open_lines,
        pytest.approx(theirs.objective_mwh),
    )
    assert "0-2" not in ours.open_lines


def evenings(ring, write, *peaks, normally_open=3):
    """Only bus 3 has load. With 2-3 open, nine times that takes it below its limit."""
    net = pp.from_json(ring["grid"]["source"])
    net.load["p_mw"], net.line["in_service"] = [0, 0, 0.2], net.line.index != normally_open
    times = pd.date_range("2024-06-01", periods=24 * len(peaks), freq="h")
    load = 1 + times.hour / 200
    table = pd.DataFrame({"time": times, "x": load})
    for day, values in enumerate(peaks):
        table.loc[24 * day + 19 + np.arange(len(values)), "x"] = values
    return {
        "load.profile": write("load.csv", table.to_csv(index=False)),
        "forecast.method": "perfect",
        "grid.source": net,
    }


def test_one_heavy_evening_rules_a_topology_out_on_its_own_day_only(ring, write):
    keys = evenings(ring, write, [7], [7], [9, 9.4, 9.5])
    study = cosim.frontier(ring, "out", days=3, overrides=keys, levels=[], policies=[], workers=1)
    run = study.runs["daily, none"]
    assert run.days.open_lines.tolist() == ["2-3", "2-3", "3-4"]
    assert study.table.curtailed_share[1] == pytest.approx(run.summary["curtailed_share"], abs=1e-3)


def test_a_normal_topology_that_breaks_a_limit_is_no_excuse_for_the_daily_one(ring, write):
    keys = evenings(ring, write, [9], normally_open=2)
    study = cosim.frontier(ring, days=1, overrides=keys, levels=[], policies=[], workers=1)
    normal, daily = study.table.curtailed_share
    assert (
        normal
        < daily
        == pytest.approx(study.runs["daily, none"].summary["curtailed_share"], abs=1e-3)
    )
    assert study.warnings[0].startswith("Even the 'normal' frontier breaks a limit")


def test_the_tolerance_does_not_depend_on_the_scenarios_controller(ring):
    keys = {"real_time.controller": "none"}
    study = cosim.frontier(
        ring, days=1, overrides=keys, levels=[], policies=[], snapshots=1, workers=1
    )
    assert 0.002 < study.table.tolerance_share[0] < 0.02
