"""The AC power flows that `grid.engine` chooses from."""

from collections.abc import Callable

from pandapower import pandapowerNet

from .feeder import Feeder
from .power_flow import Engine, PowerFlow


def engine_named(name: str) -> Callable[[pandapowerNet, Feeder], Engine]:
    return {"pandapower": PowerFlow}[name]
