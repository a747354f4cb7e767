"""Finds the engine that `grid.engine` names, and checks that it can represent the grid."""

from collections.abc import Callable
from importlib.util import find_spec

from pandapower import pandapowerNet

from cosim.errors import InputError, some_of

from ..feeder import Feeder
from .power_flow import Engine, PowerFlow

# The feeder model holds these in full, and power-grid-model is built from that alone.
_IN_THE_FEEDER = {
    "bus",
    "line",
    "trafo",
    "load",
    "sgen",
    "storage",
    "shunt",
    "ext_grid",
    "impedance",
}
_NO_ELEMENTS = {"controller", "protection"}


def engine_named(name: str) -> Callable[[pandapowerNet, Feeder], Engine]:
    if name == "pandapower":
        return PowerFlow
    from .pgm import PowerGridModel

    return PowerGridModel


def check_engine(name: str, net: pandapowerNet) -> None:
    if name == "pandapower":
        return
    if find_spec("power_grid_model") is None:
        raise InputError("it is not installed. Run: pip install 'fair-cosim[power-grid-model]'")
    problems = [
        f"power-grid-model cannot represent {kind} {some_of(live)}. "
        'Take it out of service, or use "pandapower".'
        for kind, table in net.items()
        if kind not in _IN_THE_FEEDER | _NO_ELEMENTS
        and "in_service" in getattr(table, "columns", ())
        and (live := table.index[table.in_service].tolist())
    ]
    if problems:
        raise InputError(*problems)
