"""Reads and checks everything a run needs, before anything runs."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pandapower import pandapowerNet

from cosim.forecast.forecaster import Forecaster
from cosim.grid.engines.choice import check_engine
from cosim.grid.feeder import Feeder
from cosim.plugins.finding import KEY_OF, Role
from cosim.plugins.hosted import Plugin
from cosim.readers.grids.profiles import GridSeries, grid_series

from .changes import scaled
from .draft import Draft
from .feeder_input import read_feeder
from .forecast_input import check_forecast, forecaster_of
from .layers import ScenarioSource, stack
from .plugin_input import read_plugin
from .series_input import Series, read_profiles, read_series
from .settings import DEFAULT_ROUNDS, FROM_GRID, Settings


@dataclass(frozen=True)
class Inputs:
    name: str
    settings: Settings
    """With every default filled in."""
    net: pandapowerNet
    feeder: Feeder
    series: Series
    forecaster: Forecaster
    plugins: dict[Role, Plugin]
    warnings: tuple[str, ...]


def read_inputs(
    scenario: ScenarioSource, overrides: Mapping[str, Any], first_day_only: bool = False
) -> Inputs:
    """Raises one `InputError` that lists every mistake found."""
    layers = stack(scenario, overrides)
    draft = Draft(layers)
    if first_day_only:
        draft.set("time", days=1)
    warnings: list[str] = []
    net, feeder = read_feeder(draft, warnings) or (None, None)
    if net is not None:
        with draft.checking("grid.engine"):
            check_engine(draft.settings.grid.engine, net)
    own = _own_series(draft, net, feeder)
    profiles = read_profiles(draft, warnings)
    check_forecast(draft, feeder, profiles)
    series = read_series(draft, feeder, own, profiles, warnings)
    if feeder and series:
        feeder, series = scaled(feeder, series, draft.settings)
    plugins = {role: plugin for role in KEY_OF if (plugin := read_plugin(draft, feeder, role))}
    draft.problems.raise_if_any()
    assert feeder is not None
    assert series is not None

    draft.set("time", start=series.timeline.start)
    if draft.settings.real_time.max_rounds is None:
        rounds = plugins["real_time"].max_rounds or DEFAULT_ROUNDS
        draft.set("real_time", max_rounds=rounds)
    settings = draft.settings
    if len(feeder.plants) and settings.day_ahead.step_minutes > 120:
        warnings.append(
            "Each planning step is sampled at its start, so long ones can miss the sun's peak."
        )
    forecaster = forecaster_of(settings, feeder, series, profiles)
    return Inputs(layers.name, settings, net, feeder, series, forecaster, plugins, tuple(warnings))


def _own_series(draft: Draft, net: pandapowerNet, feeder: Feeder | None) -> GridSeries | None:
    """The grid's own profiles, which become the default where it has them."""
    pv, own = draft.settings.pv, None
    if feeder is not None:
        with draft.checking("grid.source"):
            own = grid_series(net, feeder, pv.plants == FROM_GRID and draft.sound("pv.plants"))
    if draft.settings.load.profile is None:
        draft.set("load", profile=FROM_GRID if own else 1.0)
    if own and own.pv and pv.weather is None and pv.profile is None:
        draft.set("pv", profile=FROM_GRID)
    for section, model in (("pv", own and own.pv), ("load", own)):
        is_wanted = getattr(draft.settings, section).profile == FROM_GRID
        if is_wanted and not model and draft.sound("grid.source", "pv.plants"):
            draft.refuse(f"{section}.profile", "the grid has no such profiles. Name a file.")
    return own
