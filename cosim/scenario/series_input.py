"""Builds a scenario's calendar, PV and load from its time series."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import partial

import numpy as np
import pandas as pd

from cosim.errors import InputError, some_of
from cosim.grid.feeder import Feeder
from cosim.readers.grids.profiles import GridSeries
from cosim.readers.layout import Layout
from cosim.readers.series.power import read_power
from cosim.readers.series.reading import Reading
from cosim.readers.series.weather import read_weather
from cosim.readers.source import Source
from cosim.series.gaps import fill_short_gaps
from cosim.series.load import LoadModel
from cosim.series.profile import Profile
from cosim.series.pv import PvModel
from cosim.series.typical import on_years
from cosim.timeline import Timeline, midnight, midnights_s

from .draft import Draft
from .power_input import for_all, load_model, pv_model
from .settings import FROM_GRID, Settings
from .site_input import settle_site

START_WITHOUT_DATES = date(2024, 1, 1)
_PV_PER_LOAD = 100
"""Plants this many times the nominal load were probably given in kW."""
_READERS: dict[str, Callable[[Source, str], Reading]] = {
    "pv.weather": read_weather,
    "pv.profile": partial(read_power, is_pv=True),
    "load.profile": partial(read_power, is_pv=False),
    "forecast.weather": partial(read_weather, quantiles=True),
    "forecast.pv_profile": partial(read_power, is_pv=True, quantiles=True),
    "forecast.load_profile": partial(read_power, is_pv=False),
}


@dataclass(frozen=True)
class Series:
    timeline: Timeline
    pv: PvModel
    load: LoadModel
    others: LoadModel
    """Storage, and the generators that are not PV."""
    understood: dict[str, str] = field(default_factory=dict)
    """By scenario key: what its file was taken to hold."""


def read_profiles(draft: Draft, warnings: list[str]) -> dict[str, Profile]:
    """Each file as it is. `read_series` fits them to the run."""
    constants, readings = {}, {}
    for key, read in _READERS.items():
        value = _value(draft.settings, key)
        if value == FROM_GRID:
            continue
        if isinstance(value, str | Layout):
            with draft.checking(key):
                readings[key] = read(Source.of(value, warnings), draft.settings.time.timezone)
        elif value is not None:
            constants[key] = Profile.constant(value)
    settle_site(draft, readings)
    return {**constants, **readings}


def read_series(
    draft: Draft,
    feeder: Feeder | None,
    own: GridSeries | None,
    profiles: dict[str, Profile],
    warnings: list[str],
) -> Series | None:
    """None if the scenario has a mistake, here or before.

    Updates `profiles` for the forecaster: on the run's calendar, filled, and in per unit.
    """
    settings = draft.settings
    own_pv = own.pv if own and settings.pv.profile == FROM_GRID else None
    own_load = own.load if own and settings.load.profile == FROM_GRID else None
    used = profiles | ({"pv.profile": own_pv.output_pu} if own_pv else {})
    used |= {"load.profile": own_load.multiplier} if own_load else {}
    if timeline := _timeline(draft, list(used.values())):
        for key, profile in used.items():
            with draft.checking(key):
                if isinstance(profile, Reading) and not profile.daily:
                    profile = profiles[key] = _fitted(profile, timeline, settings)
                file = profile.source.path if isinstance(profile, Reading) else "the grid's profile"
                _require_cover(profile, timeline, str(file))
    if feeder is None:
        return None

    plants, loads, pv, load = feeder.plants, feeder.loads, own_pv, own_load
    unlit = settings.pv.weather is None and settings.pv.profile is None
    if len(plants) and unlit and draft.sound("pv.weather", "pv.profile"):
        draft.refuse("pv.weather", "missing. The plants need it, or else pv.profile.")
    for key, profile in profiles.items():
        with draft.checking(key):
            if key == "load.profile":
                load = load_model(profile, loads, warnings)
                profiles[key] = load.multiplier
            elif key == "forecast.load_profile":
                profiles[key] = for_all(profile, loads)
            elif key == "pv.profile" and draft.sound("pv.plants"):
                pv = pv_model(profile, plants, warnings)
                profiles[key] = pv.output_pu
            elif key == "forecast.pv_profile" and draft.sound("pv.plants"):
                profiles[key] = for_all(profile, plants)
    if draft.problems.found or timeline is None:
        return None

    if "pv.weather" in profiles:
        latitude, longitude = settings.pv.latitude, settings.pv.longitude
        assert latitude is not None
        assert longitude is not None
        pv = PvModel.from_weather(plants, profiles["pv.weather"], latitude, longitude)
    pv = pv or PvModel(plants, Profile.constant(0), np.zeros(0, dtype=np.int64))
    assert load is not None
    others = own.others if own and own_load else LoadModel.nominal(feeder.others)
    understood = _of_plants(settings, feeder, warnings)
    understood |= {key: p.understood for key, p in profiles.items() if isinstance(p, Reading)}
    return Series(timeline, pv, load, others, understood)


def _value(settings: Settings, key: str) -> str | Layout | float | None:
    section, name = key.split(".")
    return getattr(getattr(settings, section), name)


def _of_plants(settings: Settings, feeder: Feeder, warnings: list[str]) -> dict[str, str]:
    if settings.pv.plants == FROM_GRID:
        return {}
    source = Source.of(settings.pv.plants, warnings)
    pv_mw, load_mw = feeder.plants.capacity_mw.sum(), feeder.loads.p_mw.sum()
    if pv_mw > _PV_PER_LOAD * load_mw > 0:
        source.warn(
            f"its {pv_mw:g} MW are {pv_mw / load_mw:.0f} times the nominal load. If they are kW, "
            "name the column capacity_kw."
        )
    return {"pv.plants": f"{source.path.name}: {len(feeder.plants)} plants, {pv_mw:g} MW in all"}


def _timeline(draft: Draft, profiles: list[Profile]) -> Timeline | None:
    time = draft.settings.time
    if draft.sound("time.start", "time.days", "time.step_minutes", "time.timezone"):
        with draft.checking("time.step_minutes"):
            start = time.start or _default_start(profiles, time.timezone)
            return Timeline(start, time.days, time.step_minutes, time.timezone)
    return None


def _default_start(profiles: list[Profile], timezone: str) -> date:
    """A typical year fits any dates, so it decides only where nothing else does."""
    dated, typical = [], []
    for profile in profiles:
        if isinstance(profile, Reading) and profile.typical_offset_s is not None:
            typical.append(_on_years(profile, START_WITHOUT_DATES, START_WITHOUT_DATES))
        elif not profile.daily:
            dated.append(profile)
    return _first_whole_day(dated or [*typical], timezone)


def _on_years(reading: Reading, first: date, last: date) -> Reading:
    if reading.typical_offset_s is None:
        return reading
    try:
        laid = on_years(reading, reading.typical_offset_s, range(first.year, last.year + 1))
    except InputError as error:
        raise reading.source.error(str(error)) from None
    return replace(reading, edges_s=laid.edges_s, values=laid.values)


def _fitted(reading: Reading, timeline: Timeline, settings: Settings) -> Reading:
    """For the run and the history before it."""
    first, last = -settings.forecast.history_days, timeline.days
    if reading.typical_offset_s is not None:
        reading = _on_years(reading, timeline.date(first - 1), timeline.date(last + 1))
        reading.source.warn("it is a typical year, and is laid on the run's dates.")
    first_s, last_s = (int(timeline.midnight(day).timestamp()) for day in (first, last))
    days_s = midnights_s(first_s, last_s, timeline.timezone)
    reading, starts_s = fill_short_gaps(reading, days_s[(days_s >= first_s) & (days_s <= last_s)])
    if len(starts_s):
        starts = pd.to_datetime(starts_s, unit="s", utc=True).tz_convert(timeline.timezone)
        reading.source.warn(
            f"filled {len(starts)} gap{'s' * (len(starts) > 1)} of up to an hour, by a straight "
            "line or, before midnight, the last value: at "
            f"{some_of(starts.strftime('%Y-%m-%d %H:%M').tolist(), 3)}."
        )
    return reading


def _first_whole_day(profiles: list[Profile], timezone: str) -> date:
    starts_s = [profile.edges_s[0] for profile in profiles if not profile.daily]
    if not starts_s:
        return START_WITHOUT_DATES
    first = pd.Timestamp(max(starts_s), unit="s", tz=timezone)
    return first.date() + timedelta(days=int(first > midnight(first.date(), timezone)))


def _require_cover(profile: Profile, timeline: Timeline, file: str) -> None:
    times = timeline.times(0, timeline.days)
    missing = np.isnan(profile.means(times, timeline.step_s)).any(axis=1)
    if not missing.any():
        return
    step = pd.Timedelta(seconds=timeline.step_s)
    bounds = np.flatnonzero(np.diff(missing, prepend=False, append=False)).reshape(-1, 2)
    gaps = [f"{times[a]:%Y-%m-%d %H:%M} to {times[b - 1] + step:%Y-%m-%d %H:%M}" for a, b in bounds]
    if profile.daily:
        cure = "A daily profile starts at 00:00, and has no empty cells."
    else:
        first, end = (pd.Timestamp(s, unit="s", tz=times.tz) for s in profile.edges_s[[0, -1]])
        cure = (
            f"It runs from {first:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M}. "
            "Only gaps of up to an hour are filled. Add the rows, or change time.start or "
            "time.days."
        )
    raise InputError(f"{file} has no values from {some_of(gaps, 3)}. {cure}")
