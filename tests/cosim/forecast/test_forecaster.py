import numpy as np
import pandas as pd
import pytest

from cosim.forecast.forecaster import sampled
from cosim.scenario.inputs import read_inputs
from tests.grids import chain


@pytest.fixture
def forecaster(scenario_on, write):
    """PV and load are 0.1 on 1 March, 0.2 on 2 March and so on, plus a thousandth an hour."""

    def make(start, zone="UTC", first="2024-03-01", **forecast):
        times = pd.date_range(first, periods=9 * 24, freq="h", tz=zone)
        level = 0.1 * ((times.normalize() - times[0]).days + 1) + times.hour / 1000
        path = write("x.csv", pd.DataFrame({"time": times, "x": level}).to_csv(index=False))
        keys = {"pv": {"profile": path}, "load": {"profile": path}, "forecast": forecast}
        scenario = scenario_on(chain(2, 1), time={"start": start, "timezone": zone}, **keys)
        return read_inputs(scenario, {}).forecaster

    return make


def test_history_pairs_low_pv_with_high_load_from_earlier_days_only(forecaster):
    forecast = forecaster("2024-03-08", history_days=5, quantile=0.25).forecast(0)
    low, high = 0.4 + np.arange(24) / 1000, 0.6 + np.arange(24) / 1000  # Of 0.3 to 0.7.
    np.testing.assert_allclose(forecast.available_mw[:, :, 0], [low, high])
    assert (forecast.load_mw[0, :, 1] > forecast.load_mw[1, :, 1]).all()
    assert forecast.probability.tolist() == [0.5, 0.5]


def test_a_short_history_is_used_and_none_gives_no_forecast(forecaster):
    history = forecaster("2024-03-01")
    assert history.forecast(0) is None
    assert history.forecast(1).available_mw[:, 0, 0].tolist() == [0.1, 0.1]


def test_the_day_after_the_clocks_skip_an_hour_has_a_forecast(forecaster):
    history = forecaster("2024-04-01", "Europe/Vienna", "2024-03-30", history_days=1)
    assert np.isfinite(history.forecast(0).available_mw).all()


def test_perfect_is_the_outcome_and_longer_steps_sample_it(forecaster):
    forecast = sampled(forecaster("2024-03-02", method="perfect").forecast(0), step_minutes=600)
    np.testing.assert_allclose(forecast.available_mw[:, :, 0], [[0.2, 0.21, 0.22]])
    assert forecast.step_h.tolist() == [10, 10, 4]
