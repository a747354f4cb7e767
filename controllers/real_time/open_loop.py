"""Rules that do not look at the grid."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from cosim.contracts import ControlRequest, Setpoints

Share = Annotated[float, Field(gt=0, le=1)]


class Uncontrolled:
    """Every plant delivers all it has, at unity power factor."""

    def control(self, request: ControlRequest) -> Setpoints:
        return Setpoints(request.available_mw, np.zeros_like(request.available_mw))


@dataclass
class ExportLimit:
    """No plant delivers more than a fixed share of its capacity, 70 % by default."""

    limit_share: Annotated[float, Field(ge=0, le=1)] = 0.7

    def control(self, request: ControlRequest) -> Setpoints:
        limit_mw = self.limit_share * request.feeder.plants.capacity_mw
        return Setpoints(np.minimum(request.available_mw, limit_mw), np.zeros_like(limit_mw))


@dataclass
class CosPhiOfP:
    """VDE-AR-N 4105 cos phi(P): 1 up to half the rating, then falling to 0.95 absorbing."""

    power_factor: Share = 0.95

    def control(self, request: ControlRequest) -> Setpoints:
        rating_mva, lowest = request.feeder.plants.inverter_mva, self.power_factor
        # Beyond this share of the rating, the curve's reactive power no longer fits in.
        p_mw = np.minimum(request.available_mw, rating_mva * (2 - lowest) / (3 - 2 * lowest))
        share = np.divide(p_mw, rating_mva, out=np.zeros_like(p_mw), where=rating_mva > 0)
        q_per_p = np.tan(np.arccos(np.interp(share, [0.5, 1], [1, lowest])))
        return Setpoints(p_mw, -p_mw * np.minimum(q_per_p, request.feeder.max_q_per_p))
