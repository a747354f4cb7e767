"""Settles where the feeder lies, and checks its weather against the sun there."""

from datetime import timedelta

import numpy as np
import pandas as pd

from cosim.readers.series.reading import Reading
from cosim.readers.source import setting
from cosim.series.sun import lateness_h, peak_clearness

from .draft import Draft

WEATHER_KEYS = ("pv.weather", "forecast.weather")
_FAR_DEG, _FAR_H = 1.0, 4.0
_DIM = 0.08
"""Even a dark day's brightest moment has more of the light above the atmosphere."""


def settle_site(draft: Draft, readings: dict[str, Reading]) -> None:
    """A weather file's own coordinates stand in for those that the scenario leaves out."""
    weathers = [readings[key] for key in WEATHER_KEYS if key in readings]
    located = next((weather for weather in weathers if weather.location_deg), None)
    for axis, name in enumerate(("latitude", "longitude")):
        if getattr(draft.settings.pv, name) is not None or not draft.sound(f"pv.{name}"):
            continue
        if located and located.location_deg:
            draft.set("pv", **{name: located.location_deg[axis]})
            located.source.warn(f"its {name}, {located.location_deg[axis]:g}, is the feeder's.")
        elif weathers and draft.sound(*WEATHER_KEYS):
            draft.refuse(f"pv.{name}", "missing. Weather needs it, to place the sun.")
    pv = draft.settings.pv
    if pv.latitude is not None and pv.longitude is not None:
        for weather in weathers:
            _check(weather, pv.latitude, pv.longitude)
        if weathers and draft.sound("time.timezone"):
            _check_midnight(weathers[0], draft.settings.time.timezone, pv.longitude)


def _check_midnight(weather: Reading, timezone: str, longitude: float) -> None:
    ahead_h = pd.Timestamp(weather.edges_s[0], unit="s", tz=timezone).utcoffset() / timedelta(
        hours=1
    )
    if abs((ahead_h - longitude / 15 + 12) % 24 - 12) > _FAR_H:
        weather.source.warn(
            f"days begin at midnight in {timezone}, which is hours from midnight at longitude "
            f"{longitude:g}. Set time.timezone to the feeder's own."
        )


def _check(weather: Reading, latitude: float, longitude: float) -> None:
    warn, own_deg = weather.source.warn, weather.location_deg
    if own_deg and np.abs(np.subtract(own_deg, (latitude, longitude))).max() > _FAR_DEG:
        warn(
            f"it is for {own_deg[0]:g}, {own_deg[1]:g}, but the sun is placed for {latitude:g}, "
            f"{longitude:g}. Correct pv.latitude and pv.longitude."
        )
    if late_h := lateness_h(weather, latitude, longitude):
        how = f"comes about {abs(late_h):g} h too {'late' if late_h > 0 else 'early'} for the sun"
        cure = setting('timezone = "UTC", stamp = "end"')
        warn(
            f"its irradiance {'is more than the sun can give' if np.isnan(late_h) else how} at "
            f"{latitude:g}, {longitude:g}. Check the coordinates, the file's zone and what its "
            f"stamps mark, as in {cure}."
        )
    if 0 < (clearness := peak_clearness(weather, latitude, longitude)) < _DIM:
        cure = setting('unit = "kW/m2"')
        warn(f"its irradiance is {clearness:.1%} of the sun's at most. Check its unit: {cure}?")
