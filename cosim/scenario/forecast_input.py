"""Builds a scenario's forecaster."""

import numpy as np
import pandas as pd

from cosim.arrays import Floats
from cosim.errors import some_of
from cosim.forecast.forecaster import DrawnScenarios, Forecaster, PairedScenarios
from cosim.forecast.history import Read
from cosim.forecast.sources import (
    ForecastWithPastErrors,
    GivenBand,
    GivenDays,
    PastDemand,
    PastPv,
    Source,
)
from cosim.grid.feeder import Feeder
from cosim.limits import MAX_FORECAST_VALUES, MAX_SCENARIOS
from cosim.readers.text import fold
from cosim.series.load import LoadModel
from cosim.series.profile import Profile
from cosim.series.pv import PvModel

from .draft import Draft
from .series_input import Series
from .settings import Settings

_PROFILE_KEYS = ("forecast.pv_profile", "forecast.load_profile")
_GHI_BAND = ("ghi10", "ghi", "ghi90")
_PV_BAND = ("pv_estimate10", "pv_estimate", "pv_estimate90")


def check_forecast(draft: Draft, feeder: Feeder | None, profiles: dict[str, Profile]) -> None:
    forecast = draft.settings.forecast
    per_scenario = 1440 // draft.settings.time.step_minutes * (len(feeder.buses) if feeder else 1)
    most = min(MAX_SCENARIOS, max(2, MAX_FORECAST_VALUES // per_scenario))
    counts = {key: len(profiles[key].columns) for key in _PROFILE_KEYS if key in profiles}
    for key, count in (counts | {"forecast.scenarios": forecast.scenarios}).items():
        if isinstance(count, int) and count > most:
            draft.refuse(key, f"{count} scenarios are too many for this grid and step. Use {most}.")
    elements = (feeder.plants.names, feeder.loads.names) if feeder else ((), ())
    for key, names in zip(_PROFILE_KEYS, elements, strict=True):
        named = {fold(name) for name in names if not name.isdigit()}
        if counts.get(key, 0) > 1 and set(profiles[key].columns) <= named:
            draft.refuse(
                key, "its columns name elements, but each must be a scenario. Add them up."
            )
    if (pair := _pair(profiles)) is None:
        if forecast.probabilities and draft.sound(*_PROFILE_KEYS):
            draft.refuse(
                "forecast.probabilities",
                "needs forecast.pv_profile and forecast.load_profile, each with a column for "
                "every scenario. Give both, or remove this key.",
            )
        return
    pv, load = pair
    if set(pv.columns) != set(load.columns):
        draft.refuse(
            "forecast.load_profile",
            f"its scenarios ({some_of(load.columns)}) are not those of forecast.pv_profile "
            f"({some_of(pv.columns)}). Give both files the same columns.",
        )
    if forecast.probabilities and len(forecast.probabilities) != len(pv.columns):
        draft.refuse(
            "forecast.probabilities",
            f"there are {len(forecast.probabilities)} for {len(pv.columns)} scenarios. "
            "Give one for each column of forecast.pv_profile.",
        )
    if forecast.scenarios != "extremes":
        draft.refuse(
            "forecast.scenarios",
            "the two profiles' columns are the scenarios. Remove this key, or one of the profiles.",
        )


def forecaster_of(
    settings: Settings, feeder: Feeder, series: Series, profiles: dict[str, Profile]
) -> Forecaster:
    forecast, timeline = settings.forecast, series.timeline
    read = _Readers(feeder, series)
    if forecast.method == "perfect":
        pv_mw, demand_mva = read.pv(series.pv), read.demand(series.load)
        return PairedScenarios(GivenDays(timeline, [pv_mw]), GivenDays(timeline, [demand_mva]), [1])
    if pair := _pair(profiles):
        pv, load = pair
        return PairedScenarios(
            GivenDays(timeline, [read.pv_column(pv, name) for name in pv.columns]),
            GivenDays(timeline, [read.demand_column(load, name) for name in pv.columns]),
            forecast.probabilities or [1] * len(pv.columns),
        )
    demand: Source = PastDemand(timeline, forecast.history_days, read.demand(series.load))
    if given := profiles.get("forecast.load_profile"):
        demand = GivenDays(timeline, [read.demand_column(given, name) for name in given.columns])
    return DrawnScenarios(
        timeline,
        _pv_source(settings, read, series, profiles),
        demand,
        feeder.plants.inverter_mva,
        forecast.scenarios,
        forecast.quantile,
        forecast.seed,
    )


def _pair(profiles: dict[str, Profile]) -> tuple[Profile, Profile] | None:
    """The PV and load profiles, if both are given and list scenarios."""
    pv, load = profiles.get("forecast.pv_profile"), profiles.get("forecast.load_profile")
    if not (pv and load) or set(pv.columns) == set(_PV_BAND):
        return None
    has_several = min(len(pv.columns), len(load.columns)) > 1
    return (pv, load) if has_several or pv.columns == load.columns else None


def _pv_source(
    settings: Settings, read: "_Readers", series: Series, profiles: dict[str, Profile]
) -> Source:
    timeline, history_days = series.timeline, settings.forecast.history_days
    if weather := profiles.get("forecast.weather"):
        is_band = set(_GHI_BAND) <= set(weather.columns)
        names = _GHI_BAND if is_band else ("ghi",)
        members = [read.pv_in_weather(weather, name, settings) for name in names]
    elif profile := profiles.get("forecast.pv_profile"):
        is_band = set(profile.columns) == set(_PV_BAND)
        members = [read.pv_column(profile, name) for name in profile.columns]
    else:
        return PastPv(timeline, history_days, read.pv(series.pv))
    if len(members) == 1:
        return ForecastWithPastErrors(timeline, history_days, read.pv(series.pv), members[0])
    return (GivenBand if is_band else GivenDays)(timeline, members)


class _Readers:
    """Turns models and columns into the plain functions of time that forecasts are made from."""

    def __init__(self, feeder: Feeder, series: Series) -> None:
        self._feeder, self._series, self._step_s = feeder, series, series.timeline.step_s

    def pv(self, model: PvModel) -> Read:
        return lambda times: model.available_mw(times, self._step_s)

    def pv_column(self, profile: Profile, name: str) -> Read:
        plants = self._feeder.plants
        return self.pv(PvModel(plants, profile, np.full(len(plants), profile.columns.index(name))))

    def pv_in_weather(self, weather: Profile, ghi: str, settings: Settings) -> Read:
        columns = [weather.columns.index(name) for name in (ghi, "temp_air")]
        chosen = weather.with_values(("ghi", "temp_air"), weather.values[:, columns])
        latitude, longitude = settings.pv.latitude, settings.pv.longitude
        assert latitude is not None
        assert longitude is not None
        return self.pv(PvModel.from_weather(self._feeder.plants, chosen, latitude, longitude))

    def demand(self, load: LoadModel, others: LoadModel | None = None) -> Read:
        def read(times: pd.DatetimeIndex) -> Floats:
            where = times, self._step_s, self._feeder.buses
            total_mva = load.bus_demand_mva(*where)
            total_mva += (others or self._series.others).bus_demand_mva(*where)
            return np.hstack([total_mva.real, total_mva.imag])

        return read

    def demand_column(self, profile: Profile, name: str) -> Read:
        """The file says nothing of storage and other generators, so they count as nominal."""
        column = np.full(len(self._feeder.loads.bus), profile.columns.index(name))
        load = LoadModel(self._feeder.loads, profile, column)
        return self.demand(load, LoadModel.nominal(self._feeder.others))
