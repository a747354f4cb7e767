import numpy as np
import pandas as pd
import pvlib
import pytest

from cosim.grid.feeder import Plants
from cosim.series.profile import Profile
from cosim.series.pv import PvModel

HOURS = pd.date_range("2024-04-15", periods=24, freq="h", tz="UTC")  # Solar noon is 12:00 at 0° E.


def available_mw(ghi, tilt, azimuth, latitude=47, temp_air=20.0, inverter=2.0):
    count = len(tilt)
    sizes = np.full(count, 2.0), np.full(count, inverter)
    plants = Plants(tuple("abc"[:count]), np.ones(count), *sizes, np.array(tilt), np.array(azimuth))
    edges_s = HOURS[0].value // 10**9 + 3600 * np.arange(25)
    weather = Profile(("ghi", "temp_air"), edges_s, np.column_stack([ghi, np.full(24, temp_air)]))
    return PvModel.from_weather(plants, weather, latitude, 0).available_mw(HOURS, 3600)


def clear_sky(latitude):
    site = pvlib.location.Location(latitude, 0)
    return site.get_clearsky(HOURS + pd.Timedelta("30min"), model="haurwitz")["ghi"].to_numpy()


def test_a_flat_plant_worked_by_hand():
    ghi = clear_sky(47)
    cell_c = 20 + ghi[12] / (25 + 6.84)  # Faiman's published coefficients, at 1 m/s.
    expected = 2 * 0.96 * ghi[12] / 1000 * (1 - 0.0037 * (cell_c - 25))
    power = available_mw(ghi, [0], [180])
    assert power[12, 0] == pytest.approx(expected, rel=1e-6)
    assert (power[:4] == 0).all()


def test_east_mirrors_west_so_the_sun_is_at_the_middle_of_each_hour():
    east, west = available_mw(clear_sky(47), [40, 40], [90, 270]).T
    assert east[8] > 3 * west[8]
    np.testing.assert_allclose(east, west[::-1], atol=0.03)


def test_by_default_a_plant_faces_the_equator():
    default, north, south = available_mw(clear_sky(-35), [30] * 3, [np.nan, 0, 180], -35).T
    np.testing.assert_array_equal(default, north)
    assert north.sum() > 2 * south.sum()


def test_what_the_inverter_clips_is_not_available():
    assert available_mw(clear_sky(47), [30], [180], inverter=1.2).max() == 1.2
