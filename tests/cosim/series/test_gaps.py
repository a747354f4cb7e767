import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from cosim.series.gaps import fill_short_gaps
from cosim.series.profile import DAY_S, Profile
from tests.cosim.readers.reading import quick


def filled(values, as_missing_rows=False):
    """Two days of quarter hours."""
    rows = np.flatnonzero(~np.isnan(values) | (not as_missing_rows))
    profile = Profile.from_intervals(("x",), rows * 900, rows * 900 + 900, values[rows, None])
    profile, starts_s = fill_short_gaps(profile, np.arange(3) * DAY_S)
    times = pd.date_range(0, periods=192, freq="15min", tz="UTC")
    return profile.means(times, 900).ravel(), starts_s // 900


def test_an_hour_is_filled_and_more_is_not():
    values = np.arange(192.0)
    values[10:14] = values[20:25] = values[94:98] = values[191] = np.nan
    result, starts = filled(values)
    assert result[10:14].tolist() == [10, 11, 12, 13]
    assert np.flatnonzero(np.isnan(result)).tolist() == [20, 21, 22, 23, 24]
    assert result[[94, 95, 191]].tolist() == [93, 93, 190]
    assert starts.tolist() == [10, 94, 191]


@quick
@given(st.sets(st.integers(88, 103) | st.integers(186, 191)))
def test_a_day_depends_neither_on_the_next_nor_on_how_gaps_are_written(missing):
    values = np.random.default_rng(0).random(192)
    values[list(missing)] = np.nan
    result = filled(values)[0]
    np.testing.assert_allclose(filled(values, as_missing_rows=True)[0], result)
    values[96:] = 1000
    np.testing.assert_allclose(filled(values)[0][:96], result[:96])
