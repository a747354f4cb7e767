"""Reads profiles and weather. A stamp marks the start of the interval that its row holds for."""

from pathlib import Path

import numpy as np

from cosim.arrays import Floats
from cosim.errors import InputError, Problems
from cosim.series.profile import DAY_S, Profile

from .stamps import clock_times_s, instants_s
from .table import Table, read_table

MAX_PV_PU, MAX_LOAD_PU = 2.0, 100.0
"""Beyond these a column holds power, not a multiplier."""


def read_pv_profile(path: Path, timezone: str) -> Profile:
    return _read_multipliers(path, timezone, 0, MAX_PV_PU, "plant capacity")


def read_load_profile(path: Path, timezone: str) -> Profile:
    return _read_multipliers(path, timezone, -MAX_LOAD_PU, MAX_LOAD_PU, "nominal load")


def read_weather(path: Path, timezone: str) -> Profile:
    """The columns ghi (W/m²) and temp_air (°C). Other columns are not looked at."""
    table = read_table(path, "time")
    table.require(["ghi", "temp_air"])
    if clock_times_s(table) is not None:
        raise InputError(f"{path}: weather needs dates, to place the sun. Add them to the stamps.")
    ranges = {"ghi": (-50.0, 2e3, "Give it in W/m²."), "temp_air": (-90.0, 70.0, "Give it in °C.")}
    weather = _profile(table, timezone, ranges)
    # Pyranometers read slightly below zero at night.
    return weather.with_values(weather.columns, np.maximum(weather.values, [0, -np.inf]))


def _read_multipliers(path: Path, timezone: str, low: float, high: float, base: str) -> Profile:
    table = read_table(path, "time")
    cure = f"Give it as a multiple of {base}."
    ranges = {name: (low, high, cure) for name in table.columns if name != "time"}
    return _profile(table, timezone, ranges)


def _profile(table: Table, timezone: str, ranges: dict[str, tuple[float, float, str]]) -> Profile:
    problems = Problems()
    columns: list[Floats] = []
    for name, (low, high, cure) in ranges.items():
        with problems.collect():
            columns.append(table.numbers(name))
            outside = (columns[-1] < low) | (columns[-1] > high)
            table.refuse(name, outside, f"is not between {low:g} and {high:g}. {cure}")
    clock_s = clock_times_s(table)
    with problems.collect():
        start_s = instants_s(table, timezone) if clock_s is None else clock_s
        start_s, order = np.unique(start_s, return_index=True)
        repeated = ~np.isin(np.arange(len(table.lines)), order)
        table.refuse("time", repeated, "appears twice. Keep one row for each time.")
    problems.raise_if_any()

    values = np.column_stack(columns)[order]
    if clock_s is not None:
        return Profile(tuple(ranges), np.append(start_s, DAY_S), values, daily=True)
    if len(start_s) < 2:
        raise InputError(f"{table.path}: one row does not show how long it holds. Add a second.")
    # A row holds for the file's usual interval at most, so missing rows become gaps.
    spacings_s, counts = np.unique(np.diff(start_s), return_counts=True)
    usual_s = spacings_s[counts.argmax()]
    end_s = start_s + usual_s
    if usual_s >= DAY_S:  # A local day can last 25 hours.
        end_s[:-1] = np.where(np.diff(start_s) <= usual_s + 3600, start_s[1:], end_s[:-1])
    before_gap = np.flatnonzero(end_s[:-1] < start_s[1:])
    edges_s = np.insert(np.append(start_s, end_s[-1]), before_gap + 1, end_s[before_gap])
    return Profile(tuple(ranges), edges_s, np.insert(values, before_gap + 1, np.nan, axis=0))
