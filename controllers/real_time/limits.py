"""The grid's limits as linear constraints on the plants' output, around one measurement."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from cosim.arrays import Complexes, Floats, Ints
from cosim.contracts import ControlRequest
from cosim.grid.feeder import Feeder

TOLERANCE_PU = 1e-6


@dataclass(frozen=True)
class Rows:
    """matrix · (p, q) ≤ upper, in p.u. Rows of one `limit` are sides of the same limit."""

    matrix: Floats
    upper: Floats
    limit: Ints

    def __getitem__(self, chosen: Ints) -> "Rows":
        return Rows(self.matrix[chosen], self.upper[chosen], self.limit[chosen])


class LinearisedLimits:
    """Voltage magnitudes follow equation (8), and current phasors the same first-order rule.

    A current's magnitude is not linearised: it has a kink where PV reverses the flow. Its
    rating is a disc, and `broken_by` gives the tangent that cuts off a point outside.
    """

    def __init__(self, request: ControlRequest) -> None:
        feeder, measurement = request.feeder, request.measurement
        self._state, self._v_min_pu, self._v_max_pu = (
            request.sensitivities,
            feeder.v_min_pu,
            feeder.v_max_pu,
        )
        self._measured = np.concatenate([measurement.p_mw, measurement.q_mvar])
        self._free = free_buses(feeder)
        self._vm_pu = measurement.vm_pu[self._free]

    @cached_property
    def _vm_per_output(self) -> Floats:
        return self._state.vm_per_output[self._free]

    def hold_at(self, output: Floats) -> bool:
        vm_pu, loading_pu = self._at(output)
        return bool(
            vm_pu.max(initial=-np.inf) <= self._v_max_pu + TOLERANCE_PU
            and vm_pu.min(initial=np.inf) >= self._v_min_pu - TOLERANCE_PU
            and np.abs(loading_pu).max(initial=0) <= 1 + TOLERANCE_PU
        )

    def broken_by(self, output: Floats) -> tuple[Rows, Floats]:
        """A row for every limit that `output` = (p, q) breaks, and by how much."""
        vm_pu, loading_pu = self._at(output)
        high = np.flatnonzero(vm_pu > self._v_max_pu + TOLERANCE_PU)
        low = np.flatnonzero(vm_pu < self._v_min_pu - TOLERANCE_PU)
        full = np.flatnonzero(np.abs(loading_pu) > 1 + TOLERANCE_PU)
        turn = loading_pu[full].conj() / np.abs(loading_pu[full])
        per_loading = (turn[:, None] * self._state.loading_per_output[full]).real
        matrix = np.vstack([self._vm_per_output[high], -self._vm_per_output[low], per_loading])
        excess_pu = np.concatenate(
            [
                vm_pu[high] - self._v_max_pu,
                self._v_min_pu - vm_pu[low],
                np.abs(loading_pu[full]) - 1,
            ]
        )
        limit = np.concatenate([high, len(vm_pu) + low, 2 * len(vm_pu) + full])
        return Rows(matrix, matrix @ output - excess_pu, limit), excess_pu

    def _at(self, output: Floats) -> tuple[Floats, Complexes]:
        """If the output is the measured one, as it is all night, no derivative is worked out."""
        change, state = output - self._measured, self._state
        if not change.any():
            return self._vm_pu, state.loading_pu
        return (
            self._vm_pu + self._vm_per_output @ change,
            state.loading_pu + state.loading_per_output @ change,
        )


@lru_cache(maxsize=4)
def free_buses(feeder: Feeder) -> Ints:
    """The row of one bus at each node that is no source."""
    return np.unique(feeder.bus_nodes, return_index=True)[1][feeder.free_nodes]
