"""The paper's real-time controller, and its pro-rata variant."""

from typing import Any

import numpy as np

from cosim.arrays import Floats
from cosim.contracts import ControlRequest, Setpoints

from .limits import TOLERANCE_PU, LinearisedLimits
from .lp import CurtailmentLP

ROWS_PER_PASS = 16
"""Few limits bind, so the LP takes only the most broken ones at a time."""
MAX_PASSES = 400


class SensitivityLP:
    """Least weighted curtailment that holds voltages and ratings, by AC sensitivities (8, 9)."""

    _kept_for: Any = None

    def control(self, request: ControlRequest) -> Setpoints:
        limits, available_mw = LinearisedLimits(request), request.available_mw
        output = np.concatenate([available_mw, np.zeros_like(available_mw)])
        ids, excess_pu = limits.broken_by(output)
        if not ids.size or not available_mw.any():
            return _setpoints(output, feasible=not ids.size)

        lp = self._lp_for(request)
        wanted = lp.begin(available_mw, request.weights, self._disparity_mw(request))
        for _ in range(MAX_PASSES):
            if not wanted.size:
                worst = np.argsort(-excess_pu, kind="stable")[:ROWS_PER_PASS]
                wanted = np.sort(ids[worst[excess_pu[worst] > TOLERANCE_PU]])
            lp.add(limits.rows(wanted))
            output, wanted = lp.solve(), wanted[:0]
            ids, excess_pu = limits.broken_by(output)
            excess_pu -= lp.excused_pu(ids)
            if not (excess_pu > TOLERANCE_PU).any():
                break
        return _setpoints(output, feasible=not ids.size)

    def get_state(self) -> None:
        """Each day starts a new LP, so there is nothing to carry over midnight."""

    def set_state(self, state: None) -> None:
        pass

    def _disparity_mw(self, request: ControlRequest) -> float:
        return request.disparity_mw

    def _lp_for(self, request: ControlRequest) -> CurtailmentLP:
        setting = request.feeder, request.time.date(), request.measurement.open_lines
        if setting != self._kept_for:
            self._kept_for, self._lp = setting, CurtailmentLP(request.feeder)
        return self._lp


class ProRata(SensitivityLP):
    """Every plant gives up the same share of its available power, and as little as will do."""

    def _disparity_mw(self, request: ControlRequest) -> float:
        return np.inf


def _setpoints(output: Floats, feasible: bool) -> Setpoints:
    return Setpoints(output[: len(output) // 2], output[len(output) // 2 :], feasible)
