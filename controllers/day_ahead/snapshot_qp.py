"""One snapshot on one topology: a convex QP in the plants' p and q, solved by DAQP."""

import daqp
import numpy as np

from cosim.arrays import Floats
from cosim.errors import RunError

from .tree import TOLERANCE_PU, Tree

MAX_CUT_ROUNDS = 100
_NO_LIMIT = 1e30
_INFEASIBLE = -1


class SnapshotQP:
    """The variables are p and q in units of each inverter's rating. A soft problem adds three:
    the excess below v_min², above v_max², and over the squared ratings.

    Inverter and line ratings are discs. A solution outside one gets the tangent that cuts it
    off, until none is outside, so the answer is that of the quadratic constraints.
    """

    def __init__(self, tree: Tree) -> None:
        self._tree, self._problem = tree, tree.problem
        feeder, plants = self._problem.feeder, len(self._problem.weights)
        self._rating_mva = np.where(feeder.plants.inverter_mva > 0, feeder.plants.inverter_mva, 1)
        self._unit = np.tile(self._rating_mva, 2)
        self._path = tree.flow_per_output * self._rating_mva
        self._slacks = 3 if self._problem.soft else 0
        self._size = 2 * plants + self._slacks

        # Dividing the objective by this keeps its coefficients near 1 at any voltage level.
        self._scale_mw = float(self._rating_mva.mean())
        loss = 2 * self._path.T @ (tree.r_pu[:, None] * self._path) / self._scale_mw
        self._hessian = np.zeros((self._size, self._size))
        self._hessian[: 2 * plants, : 2 * plants] = np.kron(np.eye(2), loss)

        cone = np.kron([[-feeder.max_q_per_p, 1], [-feeder.max_q_per_p, -1]], np.eye(plants))
        voltage = tree.v2_per_output * self._unit
        if self._slacks:
            slack = np.repeat([[1, 0, 0], [0, -1, 0]], len(voltage), axis=0)
            voltage = np.hstack([np.tile(voltage, (2, 1)), slack])
        self._rows = np.vstack([np.pad(cone, ((0, 0), (0, self._slacks))), voltage])
        self._duals = np.zeros(self._size + len(self._rows))

    def solve(self, snapshot: int) -> tuple[Floats, float] | None:
        """The output (p, q) and its cost in MWh. None if the limits cannot be held."""
        problem, plants = self._problem, len(self._rating_mva)
        cost = self._linear_cost(snapshot)
        rows, (lower, upper), duals = self._rows, self._bounds(snapshot), self._duals
        for _ in range(MAX_CUT_ROUNDS):
            x, duals = self._minimise(cost, rows, lower, upper, duals)
            if x is None:
                return None
            cuts, cut_upper = self._cuts(snapshot, x)
            if not len(cuts):
                break
            rows, upper = np.vstack([rows, cuts]), np.append(upper, cut_upper)
            lower = np.append(lower, np.full(len(cuts), -_NO_LIMIT))
            duals = np.append(duals, np.zeros(len(cuts)))
        else:
            raise _failure("its cuts did not converge")
        self._duals = duals[: len(self._duals)]

        output = x[: 2 * plants] * self._unit
        flow_mw, flow_mvar = self._tree.flows(snapshot, output)
        cost_mw = (problem.available_mw[snapshot] - output[:plants]) @ problem.weights
        cost_mw += (flow_mw**2 + flow_mvar**2) @ self._tree.r_pu
        if self._slacks:
            cost_mw += problem.violation_price_mw * np.maximum(x[2 * plants :], 0).sum()
        return output, float(cost_mw * problem.hours[snapshot])

    def _linear_cost(self, snapshot: int) -> Floats:
        tree = self._tree
        per_p = 2 * (tree.r_pu * tree.idle_flow_mw[snapshot]) @ self._path
        per_q = 2 * (tree.r_pu * tree.idle_flow_mvar[snapshot]) @ self._path
        per_slack = [self._problem.violation_price_mw] * 3 if self._slacks else []
        reward = self._problem.weights * self._rating_mva
        return np.concatenate([per_p - reward, per_q, per_slack]) / self._scale_mw

    def _bounds(self, snapshot: int) -> tuple[Floats, Floats]:
        """Of the variables, and then of the rows."""
        feeder, plants = self._problem.feeder, len(self._rating_mva)
        free = np.full(plants, _NO_LIMIT)
        low = feeder.v_min_pu**2 - self._tree.idle_v2_pu[snapshot]
        high = feeder.v_max_pu**2 - self._tree.idle_v2_pu[snapshot]
        if self._slacks:
            far = np.full(len(low), _NO_LIMIT)
            low, high = np.append(low, -far), np.append(far, high)
        p_max = self._problem.available_mw[snapshot] / self._rating_mva
        lower = [np.zeros(plants), -free, np.zeros(self._slacks), -free, -free, low]
        upper = [p_max, free, np.full(self._slacks, _NO_LIMIT), np.zeros(2 * plants), high]
        return np.concatenate(lower), np.concatenate(upper)

    def _minimise(
        self, cost: Floats, rows: Floats, lower: Floats, upper: Floats, duals: Floats
    ) -> tuple[Floats | None, Floats]:
        # The last active set is a fast start. Only a cold, regularised solve may say "infeasible".
        for options in ({"dual_start": duals}, {"eps_prox": 1e-2}, {"eps_prox": 1.0}):
            x, _, flag, info = daqp.solve(
                self._hessian, cost, rows, upper, lower, primal_tol=1e-9, **options
            )
            values = np.concatenate([x, rows @ x])
            if flag > 0 and np.maximum(values - upper, lower - values).max() < TOLERANCE_PU / 4:
                return x, info["lam"]
        if flag == _INFEASIBLE and not self._slacks:
            return None, duals
        raise _failure(f"DAQP's exit flag was {flag}")

    def _cuts(self, snapshot: int, x: Floats) -> tuple[Floats, Floats]:
        """Rows, with their upper bounds, for the discs that x lies outside."""
        plants = len(self._rating_mva)
        p, q = x[:plants], x[plants : 2 * plants]
        over = np.flatnonzero(p**2 + q**2 > 1 + TOLERANCE_PU)
        flow_mw, flow_mvar = self._tree.flows(snapshot, x[: 2 * plants] * self._unit)
        s_max_mva = self._tree.s_max_mva
        allowed = 1 + (max(x[-1], 0) if self._slacks else 0)
        full = np.flatnonzero((flow_mw**2 + flow_mvar**2) / s_max_mva**2 > allowed + TOLERANCE_PU)
        cuts, upper = np.zeros((len(over) + len(full), self._size)), np.ones(len(over) + len(full))
        if not len(cuts):
            return cuts, upper

        angle, row = np.arctan2(q[over], p[over]), np.arange(len(over))
        cuts[row, over], cuts[row, plants + over] = np.cos(angle), np.sin(angle)

        # With s the loading as a complex number, |s|² ≥ 2·Re(s·conj(t)) - |t|² for any point t.
        touch = np.sqrt(allowed) * np.exp(1j * np.arctan2(flow_mvar[full], flow_mw[full]))
        path = self._path[full] / s_max_mva[full, None]
        idle = (
            self._tree.idle_flow_mw[snapshot, full] + 1j * self._tree.idle_flow_mvar[snapshot, full]
        )
        line_cuts = cuts[len(over) :]
        line_cuts[:, :plants] = 2 * touch.real[:, None] * path
        line_cuts[:, plants : 2 * plants] = 2 * touch.imag[:, None] * path
        if self._slacks:
            line_cuts[:, -1] = -1
        upper[len(over) :] += allowed - 2 * (idle * touch.conj()).real / s_max_mva[full]
        return cuts, upper


def _failure(reason: str) -> RunError:
    return RunError(
        f"a day-ahead QP could not be solved: {reason}. Look for extreme impedances or powers in "
        "the grid; if there are none, please report this."
    )
