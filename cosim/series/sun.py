"""Irradiance and the sun's position: from one plane to another, and whether the two agree."""

import numpy as np
import pandas as pd
import pvlib

from cosim.arrays import Floats, Ints

from .profile import DAY_S, Profile

TOP_OF_ATMOSPHERE_W_M2 = 1410.0
"""At the sun's nearest."""
_TWILIGHT_W_M2 = 15.0
_IMPOSSIBLE_SHARE = 0.001


def position(times_s: Ints, latitude: float, longitude: float) -> pd.DataFrame:
    times = pd.to_datetime(times_s, unit="s", utc=True)
    return pvlib.solarposition.get_solarposition(times, latitude, longitude)


def plane_w_m2(ghi_w_m2: Floats, sun: pd.DataFrame, tilt_deg: float, azimuth_deg: float) -> Floats:
    """Erbs splits the irradiance, and Hay-Davies tilts it."""
    zenith_deg, day_of_year = sun["zenith"].to_numpy(), sun.index.dayofyear.to_numpy()
    parts = pvlib.irradiance.erbs(ghi_w_m2, zenith_deg, day_of_year)
    return pvlib.irradiance.get_total_irradiance(
        tilt_deg,
        azimuth_deg,
        zenith_deg,
        sun["azimuth"].to_numpy(),
        dni=parts["dni"],
        ghi=ghi_w_m2,
        dhi=parts["dhi"],
        dni_extra=pvlib.irradiance.get_extra_radiation(day_of_year),
        model="haydavies",
    )["poa_global"]


def horizontal_w_m2(
    on_plane_w_m2: Floats,
    times_s: Ints,
    location_deg: tuple[float, float],
    plane_deg: tuple[float, float],
) -> Floats:
    """Inverts `plane_w_m2` by bisection, so a plant on that plane gets just what was given."""
    sun = position(times_s, *location_deg)
    low, width = np.zeros(len(sun)), TOP_OF_ATMOSPHERE_W_M2
    for _ in range(24):
        width /= 2
        low += width * (plane_w_m2(low + width, sun, *plane_deg) <= on_plane_w_m2)
    return np.where(np.isnan(on_plane_w_m2), np.nan, low)


def lateness_h(weather: Profile, latitude: float, longitude: float) -> float:
    """By how many hours the irradiance follows the sun. 0 unless it is more than the sun can give.

    Clouds only ever take light away, so a cloudy afternoon is not taken for a wrong clock.
    """
    ghi_w_m2, start_s, end_s = _short_rows(weather)
    energy = ghi_w_m2 * (end_s - start_s)

    def impossible(late_h: float) -> float:
        times_s = np.stack([start_s, (start_s + end_s) // 2, end_s]) - round(late_h * 3600)
        top_w_m2 = _top_w_m2(times_s, latitude, longitude)
        mean_w_m2 = np.array([1, 4, 1]) @ top_w_m2 / 6
        return np.maximum(ghi_w_m2 - mean_w_m2 - _TWILIGHT_W_M2, 0) @ (end_s - start_s)

    if (unshifted := impossible(0)) <= _IMPOSSIBLE_SHARE * energy.sum():
        return 0
    shifts_h = np.arange(-12, 12, 0.25)
    excess = np.array([impossible(shift_h) for shift_h in shifts_h])
    fitting_h = shifts_h[excess <= excess.min() + 0.02 * (unshifted - excess.min())]
    # The middle of those that fit, on a circle of 24 hours.
    late_h = np.angle(np.exp(1j * np.pi * fitting_h / 12).sum()) * 12 / np.pi
    return round(late_h * 2) / 2 if excess.min() < unshifted / 2 else np.nan


def peak_clearness(weather: Profile, latitude: float, longitude: float) -> float:
    """The highest irradiance, over the highest above the atmosphere. NaN for less than a day."""
    ghi_w_m2, start_s, end_s = _short_rows(weather)
    top_w_m2 = _top_w_m2((start_s + end_s) // 2, latitude, longitude).max(initial=0)
    return ghi_w_m2.max() / top_w_m2 if (end_s - start_s).sum() >= DAY_S and top_w_m2 else np.nan


def _short_rows(weather: Profile) -> tuple[Floats, Ints, Ints]:
    """Those with a value, in which the sun moves little. A sample of them, if there are many."""
    ghi_w_m2 = weather.values[:, 0]
    rows = np.flatnonzero(~np.isnan(ghi_w_m2) & (np.diff(weather.edges_s) <= 3 * 3600))
    if len(rows) > 20_000:
        rows = np.random.default_rng(0).choice(rows, 20_000, replace=False)
    return ghi_w_m2[rows], weather.edges_s[rows], weather.edges_s[rows + 1]


def _top_w_m2(times_s: Ints, latitude: float, longitude: float) -> Floats:
    """On the horizontal, by Spencer's series: good to a minute, and far faster than `position`."""
    solar, day_of_year = pvlib.solarposition, times_s / DAY_S % 365.2425 + 1
    minutes = times_s % DAY_S / 60 + solar.equation_of_time_spencer71(day_of_year)
    hour_angle_rad = np.radians(minutes / 4 - 180 + longitude)
    declination_rad = solar.declination_spencer71(day_of_year)
    zenith_rad = solar.solar_zenith_analytical(
        np.radians(latitude), hour_angle_rad, declination_rad
    )
    return TOP_OF_ATMOSPHERE_W_M2 * np.maximum(np.cos(zenith_rad), 0)
