"""`case33`: replay, causality and repeatability."""

import numpy as np
import pandas as pd
import pytest
from pandapower.networks import case33bw

import cosim
from cosim import builtin
from tests.grids import replayed_vm_pu, set_open_lines


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return cosim.run("case33", tmp_path_factory.mktemp("case33"), days=2)


def test_stored_steps_replay_in_plain_pandapower(results):
    net = case33bw()
    for step in results.steps.iloc[::7].itertuples():
        set_open_lines(net, results.days.open_lines[step.Index // 96].split(), first_bus=1)
        stored = results.buses.vm_pu[results.buses.time == step.time]
        np.testing.assert_allclose(stored, replayed_vm_pu(net, results, step.time, 1), atol=1e-6)
        assert step.losses_mw == pytest.approx(net.res_line.pl_mw.sum(), abs=1e-6)
    assert results.summary["curtailed_share"] > 0.1
    assert results.summary["warnings"] == []


def test_the_same_inputs_give_the_same_results(results):
    again = cosim.run("case33", days=2)
    assert again.summary == results.summary
    for name in ("days", "plant_days", "plants", "loads", "buses", "steps"):
        ours, theirs = (
            getattr(r, name).drop(columns="plan_seconds", errors="ignore") for r in (again, results)
        )
        pd.testing.assert_frame_equal(ours, theirs, check_exact=True)


def test_tomorrows_weather_and_load_change_nothing_decided_today(results):
    keys = {}
    for key, name, column in (
        ("pv.weather", "graz_weather", "ghi"),
        ("load.profile", "simbench_load", "load"),
    ):
        table = pd.read_csv(builtin.data_path(f"builtin:{name}.csv"))
        table.loc[table.time >= "2017-08-18", column] *= 0.5
        table.to_csv(f"{name}.csv", index=False)
        keys[key] = f"{name}.csv"
    changed = cosim.run("case33", days=2, overrides=keys)

    today = results.plants.time < "2017-08-18"
    pd.testing.assert_frame_equal(changed.plants[today], results.plants[today], check_exact=True)
    # Tomorrow's plan and weights are also decided before tomorrow happens.
    decided = ["open_lines", "plan_objective_mwh"]
    pd.testing.assert_frame_equal(changed.days[decided], results.days[decided], check_exact=True)
    assert changed.plant_days.weight.equals(results.plant_days.weight)
    assert changed.days.curtailed_day[1] < results.days.curtailed_day[1] / 2
