"""One snapshot on one tree: a convex QP in the plants' p and q, solved by DAQP."""

from typing import Any

import daqp
import numpy as np

from cosim.arrays import Floats
from cosim.errors import RunError

from .cuts import UNDER, Cuts, Limits
from .disparity import Qp, disparity, extended, underestimate
from .tree import TOLERANCE_PU, Tree

MAX_CUT_ROUNDS = 200
_NO_LIMIT = 1e30
_INFEASIBLE = -1


class SnapshotQP:
    """Minimises ½·xᵀHx + cᵀx over the x of `Limits`, adding its cuts until none is broken.

    The cuts that bind, and DAQP's active set, carry over from one snapshot to the next.
    """

    def __init__(self, tree: Tree, tolerance_pu: float) -> None:
        problem, plants = tree.problem, len(tree.plants)
        self._zeta, self._soft = problem.feeder.max_q_per_p, problem.soft
        rating_mva = problem.feeder.plants.inverter_mva[tree.plants]
        self._unit_mva = np.tile(rating_mva, 2)
        self._p_max = tree.available_mw / rating_mva
        self._limits = Limits(tree, rating_mva, tolerance_pu)
        # A hard problem's excesses are 0, and DAQP never sees them.
        self._size = size = 2 * plants + 3 * self._soft

        # In this unit the objective's coefficients are near 1 at any voltage level.
        unit_mw = rating_mva.mean()
        self._unit_mwh = unit_mw * problem.hours
        path, r_pu = tree.flow_per_output * rating_mva[:, None], tree.forest.r_pu / unit_mw
        loss_per_flow = 2 * (path * r_pu).T
        self._hessian = np.zeros((size, size))
        self._hessian[:plants, :plants] = path @ loss_per_flow
        self._hessian[plants : 2 * plants, plants : 2 * plants] = self._hessian[:plants, :plants]
        self._price = problem.violation_price_mw / unit_mw
        self._linear = np.full((len(self._p_max), size), self._price)
        # DAQP fails on a steep cost with no curvature. So the excesses are pulled towards their
        # last values, and solved again until they stay there, when the pull is nil.
        self._pull = np.append(np.zeros(2 * plants), np.full(size - 2 * plants, self._price))
        self._pulled_hessian = self._hessian + np.diag(self._pull)
        reward = tree.weights * rating_mva / unit_mw
        self._linear[:, :plants] = tree.idle_flow_mw @ loss_per_flow - reward
        self._linear[:, plants : 2 * plants] = tree.idle_flow_mvar @ loss_per_flow
        self._constant = (
            self._p_max @ reward + (tree.idle_flow_mw**2 + tree.idle_flow_mvar**2) @ r_pu
        )

        # The variables' bounds come first, then the power factor's two rows per plant.
        each = np.arange(plants)
        self._cone = np.zeros((2 * plants, size))
        self._cone[each, each] = self._cone[plants + each, each] = -self._zeta
        self._cone[each, plants + each], self._cone[plants + each, plants + each] = 1, -1
        self._lower = np.zeros(size + 2 * plants)
        self._lower[plants : 2 * plants] = self._lower[size:] = -_NO_LIMIT
        self._upper = np.append(np.full(size, _NO_LIMIT), np.zeros(2 * plants))

        self._cuts, self._duals = self._limits.blank(), np.zeros(len(self._upper))
        self._x = np.zeros(2 * plants + 3)
        self._was_curtailed = np.zeros(plants, dtype=bool)
        self._disparity_cost, self._share_prices = problem.disparity_mw / unit_mw, np.zeros(plants)

    def solve(self, snapshot: int) -> tuple[Floats, float] | None:
        """The output (p, q) and its cost in MWh. None if the limits cannot be held."""
        plants, fixed = len(self._was_curtailed), len(self._upper)
        self._upper[:plants] = self._p_max[snapshot]
        cuts, duals, x = self._cuts, self._duals, self._x.copy()
        for _ in range(MAX_CUT_ROUNDS):
            excess = x[UNDER:].copy()
            linear = self._linear[snapshot] - self._pull * x[: self._size]
            if (solved := self._minimise(snapshot, linear, cuts, duals)) is None:
                return None
            x[: self._size], duals = solved
            x[UNDER:] = np.maximum(x[UNDER:], 0)
            if broken := self._limits.broken_by(x, snapshot):
                cuts, duals = cuts + broken, np.append(duals, np.zeros(len(broken)))
            elif not self._soft or np.abs(x[UNDER:] - excess).max() < TOLERANCE_PU:
                break
        else:
            raise _failure("its cuts did not converge")

        binding = duals[fixed:] > 0
        self._cuts, self._duals = cuts[binding], np.append(duals[:fixed], duals[fixed:][binding])
        self._x, self._was_curtailed = x, duals[:plants] <= 0
        used = x[: self._size]
        cost = self._constant[snapshot] + used @ (self._hessian @ used / 2 + self._linear[snapshot])
        if self._disparity_cost:
            cost += self._disparity_cost * disparity(x[:plants], self._p_max[snapshot])
        return x[:UNDER] * self._unit_mva, float(max(cost, 0) * self._unit_mwh[snapshot])

    def lower_bounds_mwh(self) -> Floats:
        """On the cost of every snapshot, from the multipliers of the last one solved.

        Price the cuts into the objective, and take its tangent at a guess. What is left falls
        apart by plant, and is least at a corner of each plant's triangle (1a to 1c).
        """
        plants, prices = len(self._was_curtailed), self._duals[len(self._upper) :]
        last_p, last_q = self._x[:plants], self._x[plants:UNDER]
        p = np.where(self._was_curtailed, np.minimum(last_p, self._p_max), self._p_max)
        guess = np.hstack([p, p * last_q / np.maximum(last_p, 1e-9)])
        curvature = guess @ self._hessian[: 2 * plants, : 2 * plants]
        slope = curvature + self._linear[:, : 2 * plants] + prices @ self._cuts.matrix[:, :UNDER]
        bound = self._constant - prices @ self._cuts.upper - (curvature * guess).sum(axis=1) / 2
        if self._disparity_cost:
            per_p, constant = underestimate(self._share_prices, self._p_max, self._disparity_cost)
            slope[:, :plants] += per_p
            bound += constant
        corner = np.minimum(slope[:, :plants] - self._zeta * np.abs(slope[:, plants:]), 0)
        return (bound + (corner * self._p_max).sum(axis=1)) * self._unit_mwh

    def _minimise(
        self, snapshot: int, linear: Floats, cuts: Cuts, duals: Floats
    ) -> tuple[Floats, Floats] | None:
        rows = np.vstack([self._cone, cuts.matrix[:, : self._size]])
        upper = np.append(self._upper, cuts.upper[:, snapshot])
        lower = np.append(self._lower, np.full(len(cuts), -_NO_LIMIT))
        qp = Qp(self._pulled_hessian, linear, rows, upper, lower)
        if not self._disparity_cost:
            return self._solved(qp, {"dual_start": duals})
        solved = self._solved(extended(qp, self._p_max[snapshot], self._disparity_cost), None)
        if solved is None:
            return None
        (x, all_duals), plants = solved, len(self._was_curtailed)
        self._share_prices = all_duals[-2 * plants : -plants] - all_duals[-plants:]
        return x[: self._size], np.append(all_duals[: self._size], all_duals[len(x) : -2 * plants])

    def _solved(self, qp: Qp, warm: dict[str, Any] | None) -> tuple[Floats, Floats] | None:
        # The last active set is a fast start. Only a cold, regularised solve may say "infeasible".
        attempts = [(1.0, o) for o in (warm, {"eps_prox": 1e-2}, {"eps_prox": 1.0}) if o]
        if self._soft:
            attempts.append((1 / self._price, {"eps_prox": 1e-4}))
        for scale, options in attempts:
            x, _, flag, info = daqp.solve(
                scale * qp.hessian,
                scale * qp.linear,
                *(qp.rows, qp.upper, qp.lower),
                primal_tol=1e-9,
                **options,
            )
            values = np.concatenate([x, qp.rows @ x])
            excess = np.maximum(values - qp.upper, qp.lower - values)
            if flag > 0 and excess.max() < TOLERANCE_PU / 20:
                return x, info["lam"] / scale
        if flag == _INFEASIBLE and not self._soft:
            return None
        raise _failure(f"DAQP's exit flag was {flag}")


def _failure(reason: str) -> RunError:
    return RunError(
        f"a day-ahead QP could not be solved: {reason}. Look for extreme impedances or powers in "
        "the grid; if there are none, please report this."
    )
