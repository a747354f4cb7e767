"""Answers a typo at once, before the seconds that importing pandapower takes."""

from collections.abc import Mapping
from typing import Any

from cosim import builtin
from cosim.plugins.finding import KEY_OF

from .draft import Draft
from .layers import PATH_KEYS, PLUGIN_KEYS, Layers, ScenarioSource, stack

_NEED_THE_DATA = (*PATH_KEYS, "grid.switchable", "grid.new_ties", "day_ahead.open_lines")


def first_look(scenario: ScenarioSource, overrides: Mapping[str, Any]) -> Layers:
    """Raises only if the user's own data cannot add to the list, so that it is still complete."""
    layers, shipped = stack(scenario, overrides), builtin.scenarios()
    own = {key for key, entry in layers.entries.items() if entry.origin not in shipped}
    if own.isdisjoint(_NEED_THE_DATA):
        draft = Draft(layers)
        for role, key in zip(KEY_OF, PLUGIN_KEYS, strict=True):
            if key in own or getattr(draft.settings, role).model_extra:
                from .plugin_input import read_plugin

                read_plugin(draft, None, role)
        draft.problems.raise_if_any()
    return layers
