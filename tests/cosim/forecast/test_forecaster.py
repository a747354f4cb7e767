import numpy as np
import pandas as pd
import pytest

import cosim
from cosim import builtin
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


def test_samples_follow_the_seed_and_the_date_but_not_the_runs_start(forecaster):
    def drawn(start, day, seed):
        return forecaster(start, history_days=5, scenarios=7, seed=seed).forecast(day)

    first = drawn("2024-03-08", 0, 1)
    assert first.available_mw.shape == (7, 24, 2)
    assert set(first.available_mw[:, 0, 0].round(9)) == {0.3, 0.4, 0.5, 0.6, 0.7}
    assert first.load_mw.min() >= 0
    np.testing.assert_array_equal(drawn("2024-03-07", 1, 1).load_mw, first.load_mw)
    assert not np.array_equal(drawn("2024-03-08", 0, 2).load_mw, first.load_mw)


def test_too_little_history_says_what_was_used(forecaster):
    note = forecaster("2024-03-03").forecast(0).note
    assert (
        note == "PV from 2 of 14 days; load from 2 of 14 days, and other days stand in for a Sunday"
    )


@pytest.fixture
def graz(write):
    """Writes a forecast whose columns are multiples of the irradiance that really came."""

    def forecast(since="2017-08-01", **factors):
        weather = pd.read_csv(builtin.data_path("builtin:graz_weather.csv"))
        weather = weather[weather.time.between(since, "2017-08-20")]
        table = weather.assign(**{name: weather.ghi * x for name, x in factors.items()})
        keys = {
            "forecast.method": "file",
            "forecast.weather": write("f.csv", table.to_csv(index=False)),
        }
        return {"time.days": 1, **keys}

    return forecast


def total_pv_mw(keys):
    inputs = read_inputs("case33", keys)
    outcome = inputs.series.pv.available_mw(inputs.series.timeline.times(0), 900).sum(axis=1)
    forecast = inputs.forecaster.forecast(0)
    return forecast.available_mw.sum(axis=2), outcome, forecast.note


def test_a_forecasts_quantiles_go_through_the_pv_model(graz):
    keys = graz(ghi10=0.5, ghi90=1.0, ghi=0.8)
    (low, high), outcome, _ = total_pv_mw(keys)
    np.testing.assert_allclose(high[36:72], outcome[36:72], atol=1e-9)
    assert (
        0.4 < low.sum() / outcome.sum() < 0.5
    )  # Dimmer light is more diffuse, and gains less by tilt.
    drawn, _, _ = total_pv_mw(keys | {"forecast.scenarios": 1000})
    noon = drawn[:, 52]
    assert [np.mean(noon < low[52]), np.mean(noon > high[52])] == pytest.approx(
        [0.1, 0.1], abs=0.03
    )
    assert np.corrcoef(noon, drawn[:, 56])[0, 1] == pytest.approx(np.exp(-1 / 4), abs=0.05)


def test_a_forecast_without_quantiles_gets_its_band_from_its_past_errors(graz):
    (low, high), outcome, note = total_pv_mw(graz(ghi=0.8))
    assert low.sum() < outcome.sum() < 1.03 * high.sum() < 1.1 * outcome.sum()
    assert note == ""
    (low, high), outcome, note = total_pv_mw(graz("2017-08-17", ghi=1.0))
    np.testing.assert_allclose([low, high], [outcome, outcome], atol=1e-9)
    assert note == "PV from the forecast alone, as its errors are known for 0 days"


def test_the_bands_coverage_is_that_of_the_forecasts_that_were_made():
    keys = {"time.days": 3, "time.step_minutes": 60, "day_ahead.controller": "fixed"}
    inputs, results = read_inputs("case33", keys), cosim.run("case33", overrides=keys)
    forecasts = [inputs.forecaster.forecast(day) for day in range(3)]
    high, low = np.hstack([forecast.load_mw.sum(axis=2) for forecast in forecasts])
    load_mw = results.loads.groupby("time").p_mw.sum()
    assert 0 < results.summary["load_band_coverage"] == load_mw.between(low, high).mean() < 1
    low, high = np.hstack([forecast.available_mw.sum(axis=2) for forecast in forecasts])
    covered = results.steps.available_mw.between(low, high)[high > 0].mean()
    assert 0 < results.summary["pv_band_coverage"] == pytest.approx(covered)


def test_forecast_files_with_one_column_each_and_with_one_per_plant(scenario_on, write):
    files = {
        "pv_profile": write("p.csv", "time,pv\n0:00,0.5"),
        "load_profile": write("l.csv", "time,load\n0:00,2"),
    }
    scenario = scenario_on(chain(), forecast={"method": "file", **files})
    forecast = read_inputs(scenario, {}).forecaster.forecast(0)
    assert forecast.load_mw[:, 0, 1].tolist() == [0.6, 0.6]
    write("p.csv", "time,near,far\n0:00,0,1")
    with pytest.raises(cosim.InputError, match="each must be a scenario"):
        read_inputs(scenario, {})
