import numpy as np
import pandapower as pp
import pandas as pd
import pytest

from cosim import InputError
from cosim.readers.grids.profiles import grid_series
from cosim.scenario.inputs import read_inputs
from tests.grids import chain, feeder_of

AUTUMN = pd.date_range("2016-10-30", periods=25, freq="h", tz="Europe/Berlin")
RAMP = np.arange(25) / 25


def profiled(times=AUTUMN):
    net, time = chain(), times.strftime("%d.%m.%Y %H:%M")
    net.load["profile"], net.sgen["profile"] = ["H0", "H0", None], "PV1"
    pp.create_sgen(net, 1, 0.5, q_mvar=0.1, type="Wind", profile="WP1")
    pp.create_storage(net, 2, -0.1, 1, profile="S1")
    net.profiles = {
        "load": pd.DataFrame({"time": time, "H0_pload": RAMP, "H0_qload": -RAMP}),
        "renewables": pd.DataFrame({"time": time, "PV1": RAMP - 0.01, "WP1": 1 - RAMP}),
        "storage": pd.DataFrame({"time": time, "S1": RAMP / 2}),
    }
    return net


def test_a_saved_net_follows_its_profiles_through_the_repeated_hour(write):
    path = write("g.json", pp.to_json(profiled()))
    time = {"days": 1, "timezone": "Europe/Berlin"}
    inputs = read_inputs({"grid": {"source": path}, "time": time}, {})
    series = inputs.series
    load_mva, others_mva = (m.demand_mva(AUTUMN, 3600).T for m in (series.load, series.others))
    np.testing.assert_allclose(load_mva[0], (0.3 - 0.1j) * RAMP)
    np.testing.assert_allclose(load_mva[2], 0.3 + 0.1j)
    np.testing.assert_allclose(others_mva, [-0.05 * RAMP, -0.5 * (1 - RAMP) - 0.1j])
    np.testing.assert_allclose(series.pv.available_mw(AUTUMN, 3600)[:3, 0], [0, 0.06, 0.14])
    warnings = " ".join(inputs.warnings)
    assert "load 2 has no profile" in warnings
    assert "storage 0 feeds in by the grid's profiles, and never charges" in warnings
    assert "day and night" not in warnings


def test_with_another_load_profile_the_wind_is_constant_and_says_so():
    scenario = {"grid": {"source": profiled()}, "load": {"profile": 1}, "pv": {"profile": 1}}
    assert "0.5 MW day and night" in read_inputs(scenario, {}).warnings[0]


def test_damaged_profiles_are_named():
    def refused(net, message):
        with pytest.raises(InputError, match=message):
            grid_series(net, feeder_of(net), True)

    refused(profiled(pd.date_range("2016-03-27", periods=25, freq="h")), "German clock time")
    net = profiled()
    net.profiles["renewables"].loc[3, "WP1"] = np.nan
    refused(net, r"\['renewables'\], row 3: WP1 is not a number")
    del net.profiles["load"]["H0_qload"]
    refused(net, "lacks the column H0_qload")
