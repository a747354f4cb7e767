"""The yardstick: the real-time problem (9) on the AC equations themselves."""

from functools import lru_cache

import numpy as np
from scipy.optimize import minimize

from cosim.arrays import Floats, Mask
from cosim.contracts import ControlRequest, Setpoints
from cosim.grid.models import AcPoint

from .lp import Q_TIE_BREAK
from .sensitivity_lp import SensitivityLP

WATCHED_PU = 0.01
"""A limit becomes a constraint once a pass has ended this close to it, or beyond."""
MAX_PASSES = 5
TOLERANCE_PU = 1e-5


class AcOpf(SensitivityLP):
    """AC optimal power flow: the least weighted curtailment, with no linearisation."""

    def control(self, request: ControlRequest) -> Setpoints:
        """A local optimum by SLSQP, from the LP's answer. That stands where SLSQP finds none."""
        start = super().control(request)
        if not start.feasible or (start.p_mw >= request.available_mw * (1 - 1e-9)).all():
            return start  # With nothing curtailed, the rounds make it exact and nothing is better.
        optimum = _Problem(request).solve(start)
        request.record(fell_back_on_lp=optimum is None)
        return optimum or start

    def _disparity_mw(self, request: ControlRequest) -> float:
        return 0.0


class _DivergedError(Exception):
    pass


class _Problem:
    """x is p and then q of the plants with power, in units of their ratings."""

    def __init__(self, request: ControlRequest) -> None:
        self._request, self._feeder = request, request.feeder
        self._lit = np.tile(request.available_mw > 0, 2)
        self._unit_mva = np.tile(self._feeder.plants.inverter_mva, 2)[self._lit]
        self._point = lru_cache(maxsize=1)(self._solved)

    def solve(self, start: Setpoints) -> Setpoints | None:
        request, lit = self._request, self._request.available_mw > 0
        x = np.concatenate([start.p_mw, start.q_mvar])[self._lit] / self._unit_mva
        size = np.split(self._unit_mva, 2)[0]
        p_max = request.available_mw[lit] / size
        reward = request.weights[lit] * size
        q_cost = Q_TIE_BREAK * request.weights.min() * size / reward.max()
        reward = reward / reward.max()
        watched = np.zeros(1, dtype=bool)
        try:
            for _ in range(MAX_PASSES):
                watched = watched | (self._grid_margins(x) < WATCHED_PU)
                found = minimize(
                    lambda x: q_cost @ x[len(size) :] ** 2 - reward @ x[: len(size)],
                    x,
                    jac=lambda x: np.concatenate([-reward, 2 * q_cost * x[len(size) :]]),
                    method="SLSQP",
                    bounds=[(0, most) for most in p_max] + [(-1, 1)] * len(size),
                    constraints={
                        "type": "ineq",
                        "fun": self._margins,
                        "jac": self._slopes,
                        "args": (watched,),
                    },
                    options={"ftol": 1e-7, "maxiter": 100},
                )
                x = found.x
                if found.success and self._grid_margins(x).min() > -TOLERANCE_PU:
                    return self._setpoints(x)
        except _DivergedError:
            pass
        return None

    def _margins(self, x: Floats, watched: Mask) -> Floats:
        return np.concatenate([10 * self._grid_margins(x)[watched], self._plant_margins(x)])

    def _slopes(self, x: Floats, watched: Mask) -> Floats:
        return np.vstack([10 * self._grid_slopes(x, watched), self._plant_slopes(x)])

    def _setpoints(self, x: Floats) -> Setpoints:
        output = np.zeros(len(self._lit))
        output[self._lit] = x * self._unit_mva
        p_mw, q_mvar = np.split(output, 2)
        return Setpoints(p_mw, q_mvar)

    def _solved(self, x: bytes) -> AcPoint:
        setpoints = self._setpoints(np.frombuffer(x))
        if point := self._request.power_flow(setpoints.p_mw, setpoints.q_mvar):
            return point
        raise _DivergedError

    def _grid_margins(self, x: Floats) -> Floats:
        point, feeder = self._point(x.tobytes()), self._feeder
        loading_pu = np.abs(point.loading_pu)
        return np.concatenate(
            [feeder.v_max_pu - point.vm_pu, point.vm_pu - feeder.v_min_pu, 1 - loading_pu]
        )

    def _grid_slopes(self, x: Floats, watched: Mask) -> Floats:
        point, buses = self._point(x.tobytes()), len(self._feeder.buses)
        voltages, ends = map(np.flatnonzero, np.split(watched, [2 * buses]))
        slopes = -point.slopes(voltages % buses, ends, np.sign(point.loading_pu[ends]))
        slopes[: len(voltages)][voltages >= buses] *= -1
        return slopes[:, self._lit] * self._unit_mva

    def _plant_margins(self, x: Floats) -> Floats:
        (p, q), zeta = np.split(x, 2), self._feeder.max_q_per_p
        return np.concatenate([zeta * p - q, zeta * p + q, 1 - p**2 - q**2])

    def _plant_slopes(self, x: Floats) -> Floats:
        (p, q), one = np.split(x, 2), np.eye(len(x) // 2)
        cone = self._feeder.max_q_per_p * one
        return np.block([[cone, -one], [cone, one], [np.diag(-2 * p), np.diag(-2 * q)]])
