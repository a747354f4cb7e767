"""Turns `grid.source` into a pandapower net."""

from pathlib import Path

import pandapower as pp

from cosim.builtin import FEEDERS
from cosim.errors import InputError, closest

from .builtin_feeders import builtin_feeder
from .pandapower_json import read_pandapower_json


def read_grid(source: str) -> pp.pandapowerNet:
    if source in FEEDERS:
        return builtin_feeder(source)
    path = Path(source)
    if path.suffix.lower() == ".json":
        return read_pandapower_json(path)
    match = closest(path.name, FEEDERS)
    cure = f"Did you mean '{match}'?" if match else f"Built in: {', '.join(FEEDERS)}."
    raise InputError(f"'{path.name}' is neither a built-in feeder nor a pandapower .json. {cure}")
