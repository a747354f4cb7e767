import numpy as np
import pandas as pd
import pytest

from cosim.series.profile import Profile


@pytest.mark.parametrize("seed", range(10))
def test_means_equal_those_of_the_values_spelled_out_by_the_minute(seed):
    rng = np.random.default_rng(seed)
    minutes, values = rng.integers(1, 70, 40), rng.uniform(0, 1, (40, 2))
    values[rng.integers(40), 0] = np.nan
    profile = Profile(("a", "b"), np.append(0, minutes.cumsum()) * 60, values)
    steps = minutes.sum() // 15
    times = pd.date_range("1969-12-31 23:45", periods=steps + 2, freq="15min", tz="UTC")

    means = profile.means(times, 900)
    expected = values.repeat(minutes, axis=0)[: steps * 15].reshape(steps, 15, 2).mean(axis=1)
    np.testing.assert_allclose(means[1:-1], expected)
    assert np.isnan(means[[0, -1]]).all()


def test_a_daily_profile_follows_the_local_clock():
    profile = Profile(("x",), np.arange(25) * 3600, np.arange(24.0)[:, None], daily=True)
    times = pd.date_range("2024-10-27", periods=5, freq="h", tz="Europe/Vienna")
    assert profile.means(times, 3600).ravel().tolist() == [0, 1, 2, 2, 3]
