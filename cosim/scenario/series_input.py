"""Builds a scenario's calendar, PV and load from its time series."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from cosim import builtin
from cosim.arrays import Ints
from cosim.errors import InputError, some_of
from cosim.grid.feeder import Feeder
from cosim.readers.grids.profiles import GridSeries
from cosim.readers.layout import Layout
from cosim.readers.series import read_load_profile, read_pv_profile, read_weather
from cosim.series.load import LoadModel
from cosim.series.profile import Profile
from cosim.series.pv import PvModel
from cosim.timeline import Timeline, midnight

from .draft import Draft
from .settings import FROM_GRID, Settings

START_WITHOUT_DATES = date(2024, 1, 1)
_READERS: dict[str, Callable[[Path, str], Profile]] = {
    "pv.weather": read_weather,
    "pv.profile": read_pv_profile,
    "load.profile": read_load_profile,
    "forecast.weather": read_weather,
    "forecast.pv_profile": read_pv_profile,
    "forecast.load_profile": read_load_profile,
}


@dataclass(frozen=True)
class Series:
    timeline: Timeline
    pv: PvModel
    load: LoadModel
    others: LoadModel
    """Storage, and the generators that are not PV."""


def read_series(
    draft: Draft,
    feeder: Feeder | None,
    own: GridSeries | None,
    profiles: dict[str, Profile],
    warnings: list[str],
) -> Series | None:
    """None if the scenario has a mistake, here or before."""
    settings = draft.settings
    own_pv = own.pv if own and settings.pv.profile == FROM_GRID else None
    own_load = own.load if own and settings.load.profile == FROM_GRID else None
    used = profiles | ({"pv.profile": own_pv.output_pu} if own_pv else {})
    used |= {"load.profile": own_load.multiplier} if own_load else {}
    timeline = _covered_timeline(draft, used)
    if feeder is None:
        return None

    plants, loads = feeder.plants, feeder.loads
    unlit = settings.pv.weather is None and settings.pv.profile is None
    if len(plants) and unlit and draft.sound("pv.weather", "pv.profile"):
        draft.refuse("pv.weather", "missing. The plants need it, or else pv.profile.")
    columns = {}
    for key, kind, elements in (("pv.profile", "plant", plants), ("load.profile", "load", loads)):
        if key in profiles and (kind == "load" or draft.sound("pv.plants")):
            with draft.checking(key):
                columns[key] = _column_of_each(profiles[key], kind, elements.names, elements.bus)
                unused = np.delete(profiles[key].columns, columns[key]).tolist()
                if unused and len(profiles[key].columns) > 1:
                    warnings.append(f"{key}: no {kind} uses column {some_of(unused)}.")
    if draft.problems.found or timeline is None:
        return None

    if own_pv:
        pv = own_pv
    elif "pv.weather" in profiles:
        latitude, longitude = settings.pv.latitude, settings.pv.longitude
        assert latitude is not None
        assert longitude is not None
        pv = PvModel.from_weather(plants, profiles["pv.weather"], latitude, longitude)
    elif "pv.profile" in profiles:
        pv = PvModel(plants, profiles["pv.profile"], columns["pv.profile"])
    else:
        pv = PvModel(plants, Profile.constant(0), np.zeros(0, dtype=np.int64))
    if own and own_load:
        return Series(timeline, pv, own_load, own.others)
    load = LoadModel(loads, profiles["load.profile"], columns["load.profile"])
    return Series(timeline, pv, load, LoadModel.nominal(feeder.others))


def _value(settings: Settings, key: str) -> str | Layout | float | None:
    section, name = key.split(".")
    return getattr(getattr(settings, section), name)


def read_profiles(draft: Draft, warnings: list[str]) -> dict[str, Profile]:
    profiles = {}
    for key, read in _READERS.items():
        value = _value(draft.settings, key)
        if value == FROM_GRID:
            continue
        if isinstance(value, str | Layout):
            with draft.checking(key):
                file = value if isinstance(value, str) else value.file
                profiles[key] = read(builtin.data_path(file), draft.settings.time.timezone)
        elif value is not None:
            profiles[key] = Profile.constant(value)
    return profiles


def _covered_timeline(draft: Draft, profiles: dict[str, Profile]) -> Timeline | None:
    time = draft.settings.time
    if not draft.sound("time.start", "time.days", "time.step_minutes", "time.timezone"):
        return None
    timeline = None
    with draft.checking("time.step_minutes"):
        start = time.start or _first_whole_day(list(profiles.values()), time.timezone)
        timeline = Timeline(start, time.days, time.step_minutes, time.timezone)
    if timeline is not None:
        for key, profile in profiles.items():
            with draft.checking(key):
                _require_cover(profile, timeline, str(_value(draft.settings, key)))
    return timeline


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
            "Add the rows, or change time.start or time.days."
        )
    raise InputError(f"{file} has no values from {some_of(gaps, 3)}. {cure}")


def _column_of_each(profile: Profile, kind: str, names: Sequence[str], buses: Ints) -> Ints:
    """An element takes the column of its name or its bus. A lone column of neither serves all."""
    position = {name: column for column, name in enumerate(profile.columns)}
    columns, unmatched = [], []
    for name, bus in zip(names, buses, strict=True):
        by_name, by_bus = position.get(name.casefold()), position.get(str(bus))
        if name.isdigit() and None not in (by_name, by_bus) and by_name != by_bus:
            raise InputError(
                f"the {kind} '{name}' at bus {bus} fits both column {name} and column {bus}. "
                f"Give the {kind}s names that are not numbers."
            )
        columns.append(by_bus if by_name is None else by_name)
        if columns[-1] is None:
            unmatched.append(f"'{name}' at bus {bus}" if name else f"at bus {bus}")
    if len(position) == 1 and len(unmatched) == len(names):
        return np.zeros(len(names), dtype=np.int64)
    if unmatched:
        raise InputError(
            f"there is no column for the {kind} {some_of(unmatched, 3)}. Give one column for "
            f"all, or one per {kind} under its name or bus number."
        )
    return np.array(columns, dtype=np.int64)
