"""The grid's limits as linear constraints on the plants' output, around one measurement."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from cosim.arrays import Complexes, Floats, Ints
from cosim.contracts import ControlRequest
from cosim.grid.feeder import Feeder

TOLERANCE_PU = 1e-6
SIDES = 720
"""Of the polygon inside a rating's disc. It gives up at most 0.001 % of the rating."""
_NORMALS = np.exp(2j * np.pi * np.arange(SIDES) / SIDES)
_APOTHEM = np.cos(np.pi / SIDES)


@dataclass(frozen=True)
class Rows:
    """matrix · (p, q) ≤ upper, in p.u."""

    matrix: Floats
    upper: Floats
    ids: Ints


def limit_of(ids: Ints) -> Ints:
    """The sides of one rating are rows of the same limit."""
    return ids // SIDES


class LinearisedLimits:
    """Voltage magnitudes follow equation (8), and current phasors the same first-order rule.

    A current's magnitude is not linearised: it has a kink where PV reverses the flow. A row's id
    counts upper voltage limits, lower ones and ratings, times `SIDES`, plus the rating's side.
    """

    def __init__(self, request: ControlRequest) -> None:
        self._feeder, self._state, measured = (
            request.feeder,
            request.sensitivities,
            request.measurement,
        )
        self._measured = np.concatenate([measured.p_mw, measured.q_mvar])
        self._free = _free_buses(self._feeder)

    def broken_by(self, output: Floats) -> tuple[Ints, Floats]:
        """The id of a row for every limit that `output` = (p, q) breaks, and by how much."""
        vm_pu, loading_pu = self._state.predicted(output - self._measured)
        near = np.flatnonzero(np.abs(loading_pu) > _APOTHEM)
        sides = np.rint(np.angle(loading_pu[near]) / (2 * np.pi) * SIDES).astype(int) % SIDES
        voltages = np.arange(2 * len(self._free))
        ids = np.concatenate([voltages * SIDES, (len(voltages) + near) * SIDES + sides])
        excess_pu = np.concatenate(
            [self._voltage_excess_pu(vm_pu), _rating_excess_pu(loading_pu[near], sides)]
        )
        return ids[excess_pu > TOLERANCE_PU], excess_pu[excess_pu > TOLERANCE_PU]

    def rows(self, ids: Ints) -> Rows:
        """Sensitivities are worked out for these alone. `ids` rise."""
        state, buses = self._state, len(self._free)
        limits, sides = np.divmod(ids, SIDES)
        voltages = limits[limits < 2 * buses]
        ends, sides = limits[len(voltages) :] - 2 * buses, sides[len(voltages) :]
        matrix = state.slopes(self._free[voltages % buses], ends, _NORMALS[sides])
        matrix[: len(voltages)][voltages >= buses] *= -1
        excess_pu = np.concatenate(
            [
                self._voltage_excess_pu(state.vm_pu)[voltages],
                _rating_excess_pu(state.loading_pu[ends], sides),
            ]
        )
        return Rows(matrix, matrix @ self._measured - excess_pu, ids)

    def _voltage_excess_pu(self, vm_pu: Floats) -> Floats:
        free_pu, feeder = vm_pu[self._free], self._feeder
        return np.concatenate([free_pu - feeder.v_max_pu, feeder.v_min_pu - free_pu])


def _rating_excess_pu(loading_pu: Complexes, sides: Ints) -> Floats:
    return (loading_pu * _NORMALS[sides].conj()).real - _APOTHEM


@lru_cache(maxsize=4)
def _free_buses(feeder: Feeder) -> Ints:
    """The row of one bus at each node that is no source."""
    return np.unique(feeder.bus_nodes, return_index=True)[1][feeder.free_nodes]
