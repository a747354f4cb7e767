"""Turns `grid.source` into a pandapower net."""

from pathlib import Path

import pandapower as pp

from cosim.builtin import FEEDERS
from cosim.errors import InputError, closest

from .pandapower_json import read_pandapower_json


def read_grid(source: str) -> pp.pandapowerNet:
    if source == "case33bw":
        return _case33bw()
    path = Path(source)
    if path.suffix.lower() == ".json":
        return read_pandapower_json(path)
    match = closest(path.name, FEEDERS)
    cure = f"Did you mean '{match}'?" if match else f"Built in: {', '.join(FEEDERS)}."
    raise InputError(f"'{path.name}' is neither a built-in feeder nor a pandapower .json. {cure}")


def _case33bw() -> pp.pandapowerNet:
    """Baran and Wu's feeder, with its buses numbered from 1 as in the literature."""
    from pandapower.networks import case33bw
    from pandapower.toolbox import create_continuous_bus_index

    net = case33bw()
    create_continuous_bus_index(net, start=1)
    return net
