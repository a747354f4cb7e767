"""The real-time linear program (9), on HiGHS."""

import highspy
import numpy as np

from cosim.arrays import Floats, Ints
from cosim.errors import RunError
from cosim.grid.feeder import Feeder
from cosim.grid.inverter import inscribed_polygon

from .limits import Rows

Q_TIE_BREAK = 1e-4
"""What |q| costs, beside the lightest plant's p. It settles ties and buys no curtailment."""

_INF = highspy.kHighsInf
_Status = highspy.HighsModelStatus


class CurtailmentLP:
    """Least weighted curtailment within the PV model (1), and the grid's rows added so far.

    The columns are p, q⁺ and q⁻ in units of each inverter's rating, with q = q⁺ - q⁻, then those
    of the extra objective, and one slack per grid limit. Slacks stay at zero unless the limits
    cannot be held.
    """

    def __init__(
        self, feeder: Feeder, available_mw: Floats, weights: Floats, disparity_mw: float
    ) -> None:
        self._rating_mva = np.where(available_mw > 0, feeder.plants.inverter_mva, 0)
        count = len(available_mw)
        p_max = np.divide(
            available_mw, self._rating_mva, out=np.zeros(count), where=available_mw > 0
        )
        size = self._rating_mva / self._rating_mva.max()
        q_cost = Q_TIE_BREAK * size
        self._cost = np.concatenate([-size * weights / weights.min(), q_cost, q_cost])
        self._slack_of_limit: dict[int, int] = {}
        self.feasible = True

        self._highs = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("presolve", "off")
        self._highs.addVars(3 * count, np.zeros(3 * count), np.append(p_max, np.ones(2 * count)))
        self._add_inverter_rows(np.arange(count), -feeder.max_q_per_p, 0)
        near_rating = np.flatnonzero(p_max > feeder.min_power_factor)
        for per_p, per_q in zip(*inscribed_polygon(feeder.max_q_per_p), strict=True):
            self._add_inverter_rows(near_rating, per_p, 1, per_q)
        if disparity_mw:
            self._add_disparity(p_max, disparity_mw / self._rating_mva.max() / weights.min())

    def _add_disparity(self, p_max: Floats, cost: float) -> None:
        """p/p̂ = γ + d⁺ - d⁻, where each d costs μ. An infinite μ allows no d."""
        lit, gamma = np.flatnonzero(p_max), len(self._cost)
        is_strict, added = np.isinf(cost), 1 + 2 * len(lit)
        self._highs.addVars(added, np.zeros(added), np.append(1, np.full(added - 1, not is_strict)))
        self._cost = np.concatenate([self._cost, [0], np.full(added - 1, 0 if is_strict else cost)])
        above = gamma + 1 + np.arange(len(lit))
        columns = np.column_stack([lit, np.full(len(lit), gamma), above, above + len(lit)])
        values = np.column_stack([np.ones(len(lit)), np.outer(p_max[lit], [-1, -1, 1])])
        self._add_rows(columns, values, np.zeros(len(lit)), lower=0)

    def add(self, rows: Rows) -> None:
        for limit in rows.limit.tolist():
            if limit not in self._slack_of_limit:
                self._slack_of_limit[limit] = self._highs.getNumCol()
                self._highs.addVar(0, 0)
        per_p, per_q = np.hsplit(rows.matrix * np.tile(self._rating_mva, 2), 2)
        values = np.hstack([per_p, per_q, -per_q, -np.ones((len(per_p), 1))])
        columns = np.tile(np.arange(values.shape[1]), (len(values), 1))
        columns[:, -1] = [self._slack_of_limit[limit] for limit in rows.limit.tolist()]
        self._add_rows(columns, values, rows.upper)

    def solve(self) -> Floats:
        """(p, q) in MW and Mvar. If the rows cannot hold, their total violation is least."""
        slacks = np.array(list(self._slack_of_limit.values()), dtype=np.int32)
        none = np.zeros(len(slacks))
        self.feasible = self.feasible and self._run(np.append(self._cost, none))
        if not self.feasible:
            self._highs.changeColsBounds(len(slacks), slacks, none, none + _INF)
            if not self._run(np.append(np.zeros_like(self._cost), none + 1)):
                status = self._highs.modelStatusToString(self._highs.getModelStatus())
                raise RunError(f"HiGHS could not solve the real-time LP ({status}).")
            solution = self._solution()
            self._highs.changeColsBounds(len(slacks), slacks, none, solution[slacks] + 1e-9)
            if not self._run(np.append(self._cost, none)):
                return self._output(solution)  # Rounding left no room around that one point.
        return self._output(self._solution())

    def excused_pu(self, limits: Ints) -> Floats:
        """The violation that the last solution already owns up to, for each of these limits."""
        solution = np.append(self._solution(), 0)
        return solution[[self._slack_of_limit.get(limit, -1) for limit in limits.tolist()]]

    def _run(self, cost: Floats) -> bool:
        self._highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)
        self._highs.run()
        return self._highs.getModelStatus() == _Status.kOptimal

    def _solution(self) -> Floats:
        return np.array(self._highs.getSolution().col_value)

    def _output(self, solution: Floats) -> Floats:
        p, q_out, q_in = solution[: 3 * len(self._rating_mva)].reshape(3, -1) * self._rating_mva
        return np.concatenate([p, q_out - q_in])

    def _add_inverter_rows(
        self, plants: Ints, per_p: float, upper: float, per_q: float = 1
    ) -> None:
        """per_p · p + per_q · |q| ≤ upper, for each of these plants."""
        columns = plants[:, None] + len(self._rating_mva) * np.arange(3)
        values = np.tile([per_p, per_q, per_q], (len(plants), 1))
        self._add_rows(columns, values, np.full(len(plants), upper))

    def _add_rows(self, columns: Ints, values: Floats, upper: Floats, lower: float = -_INF) -> None:
        count, width = values.shape
        if count:
            starts = np.arange(count, dtype=np.int32) * width
            indices = columns.ravel().astype(np.int32)
            self._highs.addRows(
                count,
                np.full(count, lower, dtype=float),
                upper,
                values.size,
                starts,
                indices,
                values.ravel(),
            )
