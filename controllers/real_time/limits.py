"""The grid's limits as linear constraints on the plants' output, around one measurement."""

from dataclasses import dataclass

import numpy as np

from cosim.arrays import Floats, Ints
from cosim.contracts import Measurement
from cosim.grid.feeder import Feeder
from cosim.grid.sensitivities import AcModel, magnitude_derivatives

TOLERANCE_PU = 1e-6


@dataclass(frozen=True)
class Rows:
    """matrix · (p, q) ≤ upper, in p.u. Rows of one `limit` are sides of the same limit."""

    matrix: Floats
    upper: Floats
    limit: Ints

    def __add__(self, other: "Rows") -> "Rows":
        return Rows(
            np.vstack([self.matrix, other.matrix]),
            np.concatenate([self.upper, other.upper]),
            np.concatenate([self.limit, other.limit]),
        )

    def __getitem__(self, chosen: Ints) -> "Rows":
        return Rows(self.matrix[chosen], self.upper[chosen], self.limit[chosen])


class LinearisedLimits:
    """Voltage magnitudes follow equation (8), and current phasors the same first-order rule.

    A current's magnitude is not linearised: it has a kink where PV reverses the flow. Its
    rating is a disc, and `broken_by` gives the tangent that cuts off a point outside.
    """

    def __init__(self, feeder: Feeder, model: AcModel, measurement: Measurement) -> None:
        voltage_pu = model.node_voltages_pu(measurement.vm_pu, measurement.va_degree)
        derivatives = model.voltage_derivatives(voltage_pu)
        measured = np.concatenate([measurement.p_mw, measurement.q_mvar])

        free = feeder.free_nodes
        self._vm_per_output = magnitude_derivatives(voltage_pu[free], derivatives[free])
        self._vm_at_zero_pu = np.abs(voltage_pu[free]) - self._vm_per_output @ measured
        self._v_min_pu, self._v_max_pu = feeder.v_min_pu, feeder.v_max_pu

        rated = np.isfinite(model.i_max_pu)
        rating_pu = model.i_max_pu[rated]
        self._loading_per_output = model.currents_pu(derivatives)[rated] / rating_pu[:, None]
        loading_pu = model.currents_pu(voltage_pu)[rated] / rating_pu
        self._loading_at_zero_pu = loading_pu - self._loading_per_output @ measured

    def broken_by(self, output: Floats) -> tuple[Rows, Floats]:
        """A row for every limit that `output` = (p, q) breaks, and by how much."""
        vm_pu = self._vm_at_zero_pu + self._vm_per_output @ output
        loading_pu = self._loading_at_zero_pu + self._loading_per_output @ output
        high = np.flatnonzero(vm_pu > self._v_max_pu + TOLERANCE_PU)
        low = np.flatnonzero(vm_pu < self._v_min_pu - TOLERANCE_PU)
        full = np.flatnonzero(np.abs(loading_pu) > 1 + TOLERANCE_PU)
        turn = loading_pu[full].conj() / np.abs(loading_pu[full])
        nodes = len(vm_pu)
        rows = (
            Rows(self._vm_per_output[high], self._v_max_pu - self._vm_at_zero_pu[high], high)
            + Rows(
                -self._vm_per_output[low], self._vm_at_zero_pu[low] - self._v_min_pu, nodes + low
            )
            + Rows(
                (turn[:, None] * self._loading_per_output[full]).real,
                1 - (turn * self._loading_at_zero_pu[full]).real,
                2 * nodes + full,
            )
        )
        return rows, rows.matrix @ output - rows.upper
