"""The baseline without voltage control."""

import numpy as np

from cosim.contracts import ControlRequest, Setpoints


class Uncontrolled:
    """Every plant delivers all it has, at unity power factor."""

    def control(self, request: ControlRequest) -> Setpoints:
        return Setpoints(request.available_mw, np.zeros_like(request.available_mw))
