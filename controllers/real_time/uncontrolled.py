"""The baseline without voltage control."""

import numpy as np

from cosim.contracts import ControlRequest, Setpoints
from cosim.grid.feeder import Feeder
from cosim.scenario.settings import RealTimeSettings


class Uncontrolled:
    """Every plant delivers all it has, at unity power factor."""

    def __init__(self, feeder: Feeder, settings: RealTimeSettings) -> None:
        pass

    def control(self, request: ControlRequest) -> Setpoints:
        return Setpoints(request.available_mw, np.zeros_like(request.available_mw))
