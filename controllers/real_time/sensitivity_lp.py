"""The paper's real-time controller, and its pro-rata variant."""

import numpy as np

from cosim.arrays import Floats
from cosim.contracts import ControlRequest, Setpoints

from .limits import TOLERANCE_PU, LinearisedLimits
from .lp import CurtailmentLP

ROWS_PER_PASS = 32
"""Few limits bind, so the LP takes only the most broken ones at a time."""
MAX_PASSES = 200


class SensitivityLP:
    """Least weighted curtailment that holds voltages and ratings, by AC sensitivities (8, 9)."""

    def control(self, request: ControlRequest) -> Setpoints:
        return least_curtailment(request, request.disparity_mw)


class ProRata:
    """Every plant gives up the same share of its available power, and as little as will do."""

    def control(self, request: ControlRequest) -> Setpoints:
        return least_curtailment(request, np.inf)


def least_curtailment(request: ControlRequest, disparity_mw: float) -> Setpoints:
    limits = LinearisedLimits(request)
    output = np.concatenate([request.available_mw, np.zeros_like(request.available_mw)])
    holds = limits.hold_at(output)
    if holds or not request.available_mw.any():
        return _setpoints(output, feasible=holds)

    rows, excess_pu = limits.broken_by(output)
    lp = CurtailmentLP(request.feeder, request.available_mw, request.weights, disparity_mw)
    for _ in range(MAX_PASSES):
        worst = np.argsort(-excess_pu, kind="stable")[:ROWS_PER_PASS]
        lp.add(rows[worst[excess_pu[worst] > TOLERANCE_PU]])
        output = lp.solve()
        rows, excess_pu = limits.broken_by(output)
        excess_pu -= lp.excused_pu(rows.limit)
        if not (excess_pu > TOLERANCE_PU).any():
            break
    return _setpoints(output, feasible=not excess_pu.size)


def _setpoints(output: Floats, feasible: bool) -> Setpoints:
    return Setpoints(output[: len(output) // 2], output[len(output) // 2 :], feasible)
