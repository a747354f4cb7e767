"""The Gaussian load model."""

import numpy as np
import pytest

from cosim.forecast.history import History

STEPS = np.arange(24)
COVARIANCE = 0.01 * 0.8 ** np.abs(STEPS[:, None] - STEPS)
WEEK = np.array([0, 0, 0, 0, 0, 1, 2])


def history(days, rng):
    """Each day type has its own level, and all have the same scatter."""
    types = np.resize(WEEK, days)
    noise = rng.multivariate_normal(0 * STEPS, COVARIANCE, days)
    return History((1 + types[:, None] + np.sin(STEPS / 4) + noise)[..., None], types)


@pytest.mark.parametrize("kind", [0, 2])
def test_samples_keep_the_mean_and_the_time_correlation_of_their_day_type(kind):
    rng = np.random.default_rng(kind)
    past = history(350, rng)
    own, drawn = (
        past.values[past.types == kind, :, 0],
        past.gaussian(kind, np.ones(1)).samples(20_000, rng)[..., 0],
    )
    np.testing.assert_allclose(drawn.mean(axis=0), own.mean(axis=0), atol=0.004)
    np.testing.assert_allclose(drawn.std(axis=0), own.std(axis=0), rtol=0.12)
    # Fifty Sundays are blended with seven days' worth of the others.
    assert np.abs(np.corrcoef(drawn.T) - np.corrcoef(own.T)).mean() < 0.025
    ours, theirs = (np.corrcoef(days.T).diagonal(1).mean() for days in (drawn, own))
    assert ours == pytest.approx(theirs, abs=0.01)
    assert theirs > 0.7


@pytest.mark.parametrize("days", [5, 7, 14, 56])
def test_the_band_covers_its_share_of_new_days_however_short_the_history(days):
    rng, covered = np.random.default_rng(days), []
    for _ in range(150):
        both = history(days + 7, rng)
        past, new = History(both.values[:days], both.types[:days]), days + rng.integers(7)
        if both.types[new] in past.types:
            low, high = past.gaussian(both.types[new], np.ones(1)).extremes(0.1)
            covered.append((low <= both.values[new]) & (both.values[new] <= high))
    assert np.mean(covered) == pytest.approx(0.8, abs=0.03)


def test_one_day_gives_itself_and_two_give_a_spread():
    rng = np.random.default_rng(0)
    one = history(1, rng)
    np.testing.assert_array_equal(one.gaussian(2, np.ones(1)).extremes(0.1), [one.values[0]] * 2)
    assert history(2, rng).gaussian(2, np.ones(1)).samples(9, rng).std(axis=0).min() > 0


def test_loads_that_never_peak_together_make_a_narrow_band():
    swing = np.random.default_rng(0).normal(0, 1, (14, 24, 1))
    past = History(5 + swing * [1, -0.9], np.zeros(14, dtype=int))
    low, high = past.gaussian(0, np.ones(2)).extremes(0.1).sum(axis=2)
    assert 0 < (high - low).mean() < 0.35  # The total's deviation is 0.1, and each load's about 1.
