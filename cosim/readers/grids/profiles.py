"""The time series that come with a grid: `net.profiles`, as SimBench lays it out.

Each table has a `time` column and a column of multipliers per profile. An element names its
profile in its own `profile` column.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from cosim.arrays import Ints
from cosim.errors import InputError, some_of
from cosim.grid.feeder import Feeder
from cosim.grid.nets.elements import in_service, other_generators, pv_generators
from cosim.series.load import LoadModel
from cosim.series.profile import Profile
from cosim.series.pv import PvModel

TIMEZONE = "Europe/Berlin"
_TABLES_OF = {"load": ("load",), "storage": ("storage",), "sgen": ("renewables", "powerplants")}
_CURE = "Correct it, or delete net.profiles and name profiles in the scenario."

Column = tuple[str, str] | None
"""A kind of element and the name of a column in its tables. None stands for a constant 1."""


@dataclass(frozen=True)
class GridSeries:
    pv: PvModel | None
    """None if the feeder's plants are not the grid's own, or one of them has no profile."""
    load: LoadModel
    others: LoadModel


def has_profiles(net: pandapowerNet) -> bool:
    return bool(_tables(net))


def without_profile(elements: pd.DataFrame) -> pd.DataFrame:
    return elements[[name is None for name in _profile_names(elements)]]


def never_charging(net: pandapowerNet) -> pd.DataFrame:
    """The storage that by its profile only ever feeds in, as much of SimBench's does."""
    storage, profiles = in_service(net, "storage"), _tables(net).get("storage", pd.DataFrame())
    least = profiles.min(numeric_only=True).reindex(_profile_names(storage)).to_numpy(float)
    return storage[(storage.p_mw < 0) & (least >= 0)]


def grid_series(net: pandapowerNet, feeder: Feeder, own_plants: bool) -> GridSeries | None:
    """None for a grid without profiles."""
    if not (tables := _tables(net)):
        return None
    edges_s = _edges_s(tables)

    def profile(wanted: Sequence[Column]) -> tuple[Profile, Ints]:
        columns = {column: n for n, column in enumerate(dict.fromkeys([None, *wanted]))}
        values = np.ones((len(edges_s) - 1, len(columns)))
        for column, number in columns.items():
            if column:
                values[:, number] = _values(tables, *column)
        names = tuple(" ".join(column or ["constant"]) for column in columns)
        return Profile(names, edges_s, values), np.array([columns[c] for c in wanted], np.int64)

    loads = in_service(net, "load")
    multiplier, of_pq = profile(
        _columns(loads, "load", "_pload") + _columns(loads, "load", "_qload")
    )
    load = LoadModel(feeder.loads, multiplier, of_pq[: len(loads)], of_pq[len(loads) :])

    storage, generators = in_service(net, "storage"), other_generators(net)
    multiplier, of_p = profile(_columns(storage, "storage") + _columns(generators, "sgen"))
    others = LoadModel(feeder.others, multiplier, of_p, np.zeros_like(of_p))  # Q has no profile.

    pv, plant_columns = None, _columns(pv_generators(net), "sgen")
    if own_plants and None not in plant_columns:
        output, of_plant = profile(plant_columns)
        output_pu = output.with_values(output.columns, np.maximum(output.values, 0))
        pv = PvModel(feeder.plants, output_pu, of_plant)
    return GridSeries(pv, load, others)


def _tables(net: pandapowerNet) -> dict[str, pd.DataFrame]:
    profiles = net.get("profiles")
    items = profiles.items() if isinstance(profiles, dict) else ()
    return {name: table for name, table in items if isinstance(table, pd.DataFrame) and table.size}


def _profile_names(elements: pd.DataFrame) -> list[str | None]:
    names = elements.get("profile", [None] * len(elements))
    return [None if pd.isna(name) or name == "" else str(name) for name in names]


def _columns(elements: pd.DataFrame, kind: str, suffix: str = "") -> list[Column]:
    return [(kind, name + suffix) if name else None for name in _profile_names(elements)]


def _values(tables: dict[str, pd.DataFrame], kind: str, column: str) -> pd.Series:
    for name in _TABLES_OF[kind]:
        if column in tables.get(name, ()):
            values = pd.to_numeric(tables[name][column], errors="coerce")
            if len(rows := values.index[~np.isfinite(values)]):
                raise InputError(
                    f"net.profiles['{name}'], row {some_of(rows.tolist())}: {column} is not a "
                    f"number. {_CURE}"
                )
            return values
    place = f"net.profiles['{_TABLES_OF[kind][0]}']"
    raise InputError(f"{place} lacks the column {column}, which a {kind} follows. {_CURE}")


def _edges_s(tables: dict[str, pd.DataFrame]) -> Ints:
    """The stamps are German clock time: they skip an hour in spring and repeat one in autumn."""
    stamps = next(iter(tables.values())).get("time")
    for name, table in tables.items():
        if "time" not in table or not np.array_equal(table["time"], stamps):
            raise InputError(f"net.profiles['{name}'] lacks the common time column. {_CURE}")
    try:
        times = pd.DatetimeIndex(pd.to_datetime(stamps, format="%d.%m.%Y %H:%M"))
        times = times if times.tz else times.tz_localize(TIMEZONE, ambiguous="infer")
        start_s = times.as_unit("s").asi8
        steps_s = np.unique(np.diff(start_s))
    except Exception:  # Which error a skipped hour raises depends on pandas' time zone library.
        steps_s = np.zeros(0)
    if len(steps_s) != 1 or steps_s[0] <= 0:
        raise InputError(
            "net.profiles: the time column is not in even steps of German clock time, written "
            f"as 31.12.2016 23:45. {_CURE}"
        )
    return np.append(start_s, start_s[-1] + steps_s[0])
