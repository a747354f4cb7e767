"""Reads and checks everything a run needs, before anything runs."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pandapower import pandapowerNet

from cosim import plugins
from cosim.contracts import DayAheadController, RealTimeController, WeightPolicy
from cosim.errors import InputError
from cosim.grid.feeder import Feeder

from .draft import Draft
from .feeder_input import read_feeder
from .layers import ScenarioSource, stack
from .series_input import Series, read_series
from .settings import Settings


@dataclass(frozen=True)
class Inputs:
    name: str
    settings: Settings
    net: pandapowerNet
    feeder: Feeder
    series: Series
    day_ahead: DayAheadController
    real_time: RealTimeController
    policy: WeightPolicy
    warnings: tuple[str, ...]


def read_inputs(
    scenario: ScenarioSource, overrides: Mapping[str, Any], first_day_only: bool = False
) -> Inputs:
    """Raises one `InputError` that lists every mistake found."""
    layers = stack(scenario, overrides)
    draft = Draft(layers)
    if first_day_only:
        draft.set_time(days=1)
    warnings: list[str] = []
    net, feeder = read_feeder(draft, warnings) or (None, None)
    day_ahead = _plugin(draft, feeder, "day_ahead", "controller")
    real_time = _plugin(draft, feeder, "real_time", "controller")
    policy = _plugin(draft, feeder, "fairness", "policy")
    series = read_series(draft, feeder, warnings)
    draft.problems.raise_if_any()
    assert feeder is not None
    assert series is not None

    draft.set_time(start=series.timeline.start)
    settings = draft.settings
    if len(feeder.plants) and settings.day_ahead.step_minutes > 120:
        warnings.append(
            "Each planning step is sampled at its start, so long ones can miss the sun's peak."
        )
    return Inputs(
        layers.name, settings, net, feeder, series, day_ahead, real_time, policy, tuple(warnings)
    )


def _plugin(draft: Draft, feeder: Feeder | None, role: plugins.Role, key: str) -> Any:
    section = getattr(draft.settings, role)
    plugin_class = None
    with draft.checking(f"{role}.{key}"):
        plugin_class = plugins.find(role, getattr(section, key))
    if plugin_class is None or feeder is None:
        return None
    try:
        return plugin_class(feeder, section)
    except InputError as error:
        # A plug-in starts each complaint with the key of its section that is at fault.
        for problem in error.problems:
            at_fault, _, text = problem.partition(": ")
            if at_fault in type(section).model_fields:
                draft.refuse(f"{role}.{at_fault}", text)
            else:
                draft.refuse(f"{role}.{key}", problem)
        return None
