"""The limits of a tree, as linear rows that are made only when a solution breaks them."""

from dataclasses import dataclass

import numpy as np

from cosim.arrays import Floats, Mask

from .tree import Tree

UNDER, OVER, OVERLOAD = -3, -2, -1
"""The columns of a soft problem's excesses. They follow p and q."""
VOLTAGE_TOLERANCE_PU = 1e-7
"""Voltage rows are exact, so they need no looser tolerance to converge quickly."""


@dataclass(frozen=True)
class Cuts:
    """matrix · x ≤ upper[:, snapshot]. A row found in one snapshot is valid in all."""

    matrix: Floats
    upper: Floats

    def __len__(self) -> int:
        return len(self.matrix)

    def __add__(self, other: "Cuts") -> "Cuts":
        return Cuts(np.vstack([self.matrix, other.matrix]), np.vstack([self.upper, other.upper]))

    def __getitem__(self, kept: Mask) -> "Cuts":
        return Cuts(self.matrix[kept], self.upper[kept])


class Limits:
    """x is p and q in units of each inverter's rating, and then the three excesses.

    Ratings are discs, so a point outside one gets the tangent that cuts it off.
    """

    def __init__(self, tree: Tree, rating_mva: Floats, tolerance_pu: float) -> None:
        self._tree, self._tolerance_pu = tree, tolerance_pu
        self._plants, self._snapshots = len(rating_mva), len(tree.idle_v2_pu)
        self._v2_per_x = (tree.v2_per_output * np.tile(rating_mva, 2)[:, None]).T
        rated = np.isfinite(tree.s_max_mva)
        s_max_mva = tree.s_max_mva[rated]
        self._loading_per_x = (tree.flow_per_output[:, rated] * rating_mva[:, None] / s_max_mva).T
        self._idle_loading = (tree.idle_flow_mw + 1j * tree.idle_flow_mvar)[:, rated] / s_max_mva

    def blank(self, count: int = 0) -> Cuts:
        return Cuts(np.zeros((count, 2 * self._plants + 3)), np.ones((count, self._snapshots)))

    def broken_by(self, x: Floats, snapshot: int) -> Cuts | None:
        feeder, tolerance = self._tree.problem.feeder, self._tolerance_pu
        output = x[: self._plants] + 1j * x[self._plants : UNDER]
        v2_pu = self._tree.idle_v2_pu[snapshot] + self._v2_per_x @ x[:UNDER]
        loading = self._idle_loading[snapshot] + self._loading_per_x @ output.real
        loading += 1j * (self._loading_per_x @ output.imag)

        low_pu, high_pu = (
            feeder.v_min_pu**2 - x[UNDER] - v2_pu,
            v2_pu - feeder.v_max_pu**2 - x[OVER],
        )
        found = []
        if low_pu.max() > VOLTAGE_TOLERANCE_PU:
            found.append(self._voltage(low_pu, -1, feeder.v_min_pu, UNDER))
        if high_pu.max() > VOLTAGE_TOLERANCE_PU:
            found.append(self._voltage(high_pu, 1, feeder.v_max_pu, OVER))
        if (full := np.abs(loading) ** 2 > 1 + x[OVERLOAD] + tolerance).any():
            found.append(self._lines(full, np.sqrt(1 + x[OVERLOAD]) * np.sign(loading[full])))
        if (outside := np.abs(output) ** 2 > 1 + tolerance).any():
            found.append(self._inverters(outside, np.sign(output[outside])))
        return sum(found[1:], found[0]) if found else None

    def _voltage(self, excess_pu: Floats, side: int, limit_pu: float, column: int) -> Cuts:
        # Only the peaks: holding them mostly holds the nodes around them.
        before, after = np.append(0, excess_pu[:-1]), np.append(excess_pu[1:], 0)
        rows = np.flatnonzero(
            (excess_pu > VOLTAGE_TOLERANCE_PU) & (excess_pu > before) & (excess_pu >= after)
        )
        cuts = self.blank(len(rows))
        cuts.matrix[:, :UNDER], cuts.matrix[:, column] = side * self._v2_per_x[rows], -1
        cuts.upper[:] = side * (limit_pu**2 - self._tree.idle_v2_pu[:, rows].T)
        return cuts

    def _lines(self, full: Mask, touch: Floats) -> Cuts:
        """With the loading s as a complex number, |s|² ≥ 2·Re(s·conj(t)) - |t|² for any t."""
        cuts, per_x = self.blank(len(touch)), 2 * touch[:, None] * self._loading_per_x[full]
        cuts.matrix[:, :UNDER], cuts.matrix[:, OVERLOAD] = np.hstack([per_x.real, per_x.imag]), -1
        idle = 2 * (self._idle_loading[:, full] * touch.conj()).real
        cuts.upper[:] = (1 + np.abs(touch) ** 2 - idle).T
        return cuts

    def _inverters(self, outside: Mask, touch: Floats) -> Cuts:
        cuts, rows, plants = self.blank(len(touch)), np.arange(len(touch)), np.flatnonzero(outside)
        cuts.matrix[rows, plants], cuts.matrix[rows, self._plants + plants] = touch.real, touch.imag
        return cuts
