"""The paper's real-time controller."""

import numpy as np

from cosim.arrays import Floats
from cosim.contracts import ControlRequest, Setpoints
from cosim.grid.feeder import Feeder
from cosim.grid.sensitivities import AcModel
from cosim.scenario.settings import RealTimeSettings

from .limits import TOLERANCE_PU, LinearisedLimits
from .lp import CurtailmentLP

ROWS_PER_PASS = 32
"""Few limits bind, so the LP takes only the most broken ones at a time."""
MAX_PASSES = 200


class SensitivityLP:
    """Least weighted curtailment that holds voltages and ratings, by AC sensitivities (8, 9)."""

    def __init__(self, feeder: Feeder, settings: RealTimeSettings) -> None:
        self._feeder = feeder
        self._models: dict[tuple[str, ...], AcModel] = {}

    def control(self, request: ControlRequest) -> Setpoints:
        feeder, open_lines = self._feeder, request.measurement.open_lines
        if open_lines not in self._models:
            self._models = {open_lines: AcModel(feeder, feeder.branches.closed(open_lines))}
        limits = LinearisedLimits(feeder, self._models[open_lines], request.measurement)

        output = np.concatenate([request.available_mw, np.zeros_like(request.available_mw)])
        rows, excess_pu = limits.broken_by(output)
        if not excess_pu.size or not request.available_mw.any():
            return _setpoints(output, feasible=not excess_pu.size)

        lp = CurtailmentLP(feeder, request.available_mw, request.weights)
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
    p_mw, q_mvar = np.split(output, 2)
    return Setpoints(p_mw, q_mvar, feasible)
