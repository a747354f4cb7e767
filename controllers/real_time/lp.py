"""The real-time linear program (9), on HiGHS."""

from typing import Any

import highspy
import numpy as np

from cosim.arrays import Floats, Ints
from cosim.errors import RunError
from cosim.grid.feeder import Feeder
from cosim.grid.inverter import inscribed_polygon

from .limits import Rows, limit_of

Q_TIE_BREAK = 1e-4
"""What |q| costs, beside the lightest plant's p. It settles ties and buys no curtailment."""

_INF = highspy.kHighsInf
_NO_IDS = np.zeros(0, dtype=np.int64)


class CurtailmentLP:
    """Least weighted curtailment within the PV model (1), and the grid's rows added so far.

    The columns are p, q⁺ and q⁻ in units of each inverter's rating, with q = q⁺ - q⁻, and then
    those of the extra objective. If the limits cannot be held, each gets a slack after those.

    It lives from step to step. The plants' rows stay, and the last optimum's basis is the start.
    """

    def __init__(self, feeder: Feeder) -> None:
        self._feeder, self._shape = feeder, b""
        self._highs = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("presolve", "off")
        self._ids, self._slack_of_limit = _NO_IDS, dict[int, int]()
        self._basis: Any = None

    def begin(self, available_mw: Floats, weights: Floats, disparity_mw: float) -> Ints:
        """Drops the grid's rows. Gives the ids of those that bound, to be added again first."""
        rating_mva, count = self._feeder.plants.inverter_mva, len(available_mw)
        self._rating_mva = np.where(available_mw > 0, rating_mva, 0)
        p_max = np.divide(available_mw, rating_mva, out=np.zeros(count), where=available_mw > 0)
        near_rating = p_max > self._feeder.min_power_factor
        shape = near_rating.tobytes() + (p_max.tobytes() if disparity_mw else b"")
        binding = self._drop_grid_rows()
        if shape != self._shape or self._slack_of_limit:
            self._build(np.flatnonzero(near_rating), p_max, disparity_mw)
            self._shape = shape

        size = self._rating_mva / self._rating_mva.max()
        cost = np.zeros(self._highs.getNumCol())
        cost[: 3 * count] = np.outer([0, Q_TIE_BREAK, Q_TIE_BREAK], size).ravel()
        cost[:count] = -size * weights / weights.min()
        if np.isfinite(disparity_mw):
            cost[3 * count + 1 :] = disparity_mw / self._rating_mva.max() / weights.min()
        self._cost = cost
        self._highs.changeColsBounds(count, np.arange(count, dtype=np.int32), 0 * p_max, p_max)
        return binding

    def add(self, rows: Rows) -> None:
        per_output = rows.matrix * np.concatenate([self._rating_mva, self._rating_mva])
        values = np.hstack([per_output, -per_output[:, len(self._rating_mva) :]])
        self._add_rows(
            np.broadcast_to(np.arange(values.shape[1]), values.shape), values, rows.upper
        )
        self._ids = np.concatenate([self._ids, rows.ids])
        if self._slack_of_limit:
            self._add_slacks(len(self._ids) - len(rows.ids))
        if self._basis is not None:
            self._highs.setBasis(self._basis)
            self._basis = None

    def solve(self) -> Floats:
        """(p, q) in MW and Mvar. If the rows cannot hold, their total violation is least."""
        if not self._slack_of_limit:
            if self._run(self._cost):
                return self._output(self._solution())
            self._add_slacks(0)
        slacks = np.array(list(self._slack_of_limit.values()), dtype=np.int32)
        none = np.zeros(len(slacks))
        self._highs.changeColsBounds(len(slacks), slacks, none, none + _INF)
        if not self._run(np.append(np.zeros_like(self._cost), none + 1)):
            status = self._highs.modelStatusToString(self._highs.getModelStatus())
            raise RunError(f"HiGHS could not solve the real-time LP ({status}).")
        solution = self._solution()
        self._highs.changeColsBounds(len(slacks), slacks, none, solution[slacks] + 1e-9)
        # Rounding can leave no room around that one point.
        return self._output(
            self._solution() if self._run(np.append(self._cost, none)) else solution
        )

    def excused_pu(self, ids: Ints) -> Floats | float:
        """The violation that the last solution already owns up to, for each of these rows."""
        if not self._slack_of_limit:
            return 0.0
        solution = np.append(self._solution(), 0)
        return solution[[self._slack_of_limit.get(limit, -1) for limit in limit_of(ids).tolist()]]

    def _drop_grid_rows(self) -> Ints:
        ids, self._ids = self._ids, _NO_IDS
        if not ids.size:
            return ids
        basis, first = self._highs.getBasis(), self._highs.getNumRow() - len(ids)
        statuses = basis.row_status
        tight = [r for r, s in enumerate(statuses[first:]) if s != highspy.HighsBasisStatus.kBasic]
        tight.sort(key=ids.__getitem__)
        basis.row_status = statuses[:first] + [statuses[first + row] for row in tight]
        self._basis = basis if tight else None
        self._highs.deleteRows(len(ids), np.arange(first, first + len(ids), dtype=np.int32))
        return ids[tight]

    def _build(self, near_rating: Ints, p_max: Floats, disparity_mw: float) -> None:
        count, zeta = len(p_max), self._feeder.max_q_per_p
        self._highs.clearModel()
        self._slack_of_limit, self._basis = {}, None
        self._highs.addVars(3 * count, np.zeros(3 * count), np.ones(3 * count))
        self._add_inverter_rows(np.arange(count), -zeta, 1, 0)
        for per_p, per_q in zip(*inscribed_polygon(zeta), strict=True):
            self._add_inverter_rows(near_rating, per_p, per_q, 1)
        if disparity_mw:
            # p/p̂ = γ + d⁺ - d⁻, where each d costs μ. An infinite μ allows no d.
            lit, gamma = np.flatnonzero(p_max), 3 * count
            most = np.append(1.0, np.full(2 * len(lit), np.isfinite(disparity_mw)))
            self._highs.addVars(len(most), 0 * most, most)
            above = gamma + 1 + np.arange(len(lit))
            columns = np.column_stack([lit, np.full(len(lit), gamma), above, above + len(lit)])
            values = np.column_stack([np.ones(len(lit)), np.outer(p_max[lit], [-1, -1, 1])])
            self._add_rows(columns, values, np.zeros(len(lit)), lower=0)

    def _add_slacks(self, start: int) -> None:
        """For the grid's rows from this one on."""
        first = self._highs.getNumRow() - len(self._ids)
        for row, limit in enumerate(limit_of(self._ids[start:]).tolist(), first + start):
            if limit not in self._slack_of_limit:
                self._slack_of_limit[limit] = self._highs.getNumCol()
                self._highs.addVar(0, 0)
            self._highs.changeCoeff(row, self._slack_of_limit[limit], -1)

    def _run(self, cost: Floats) -> bool:
        self._highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)
        self._highs.run()
        return self._highs.getModelStatus() == highspy.HighsModelStatus.kOptimal

    def _solution(self) -> Floats:
        return np.array(self._highs.getSolution().col_value)

    def _output(self, solution: Floats) -> Floats:
        p, q_out, q_in = solution[: 3 * len(self._rating_mva)].reshape(3, -1) * self._rating_mva
        return np.concatenate([p, q_out - q_in])

    def _add_inverter_rows(self, plants: Ints, per_p: float, per_q: float, upper: float) -> None:
        """per_p · p + per_q · |q| ≤ upper, for each of these plants."""
        columns = plants[:, None] + len(self._rating_mva) * np.arange(3)
        values = np.tile([per_p, per_q, per_q], (len(plants), 1))
        self._add_rows(columns, values, np.full(len(plants), upper))

    def _add_rows(self, columns: Ints, values: Floats, upper: Floats, lower: float = -_INF) -> None:
        count, width = values.shape
        if count:
            starts, indices = np.arange(count, dtype=np.int32) * width, columns.astype(np.int32)
            least = np.full(count, float(lower))
            self._highs.addRows(
                count, least, upper, values.size, starts, indices.ravel(), values.ravel()
            )
