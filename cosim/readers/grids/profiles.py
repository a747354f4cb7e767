"""The time series that come with a grid."""

from dataclasses import dataclass

from pandapower import pandapowerNet

from cosim.grid.feeder import Feeder
from cosim.series.load import LoadModel
from cosim.series.pv import PvModel


@dataclass(frozen=True)
class GridSeries:
    pv: PvModel | None
    """None if the feeder's plants are not the grid's own."""
    load: LoadModel
    others: LoadModel


def grid_series(net: pandapowerNet, feeder: Feeder, own_plants: bool) -> GridSeries | None:
    """None for a grid without profiles."""
    return None
