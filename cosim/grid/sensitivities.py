"""Exact derivatives of the AC grid's voltages and currents.

Christakou, Le Boudec, Paolone and Tomozei, IEEE Transactions on Smart Grid 4(2), 2013.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from cosim.arrays import Complexes, Floats, Mask

from .feeder import Feeder


class AcModel:
    """The admittance model of one topology."""

    def __init__(self, feeder: Feeder, closed: Mask) -> None:
        self._feeder = feeder
        branches, free = feeder.branches, feeder.free_nodes
        ends, admittance_pu = branches.nodes[closed], branches.admittance_pu[closed]
        count = 2 * len(ends)

        self._currents = sparse.csr_array(
            (admittance_pu.ravel(), (np.arange(count).repeat(2), np.tile(ends, 2).ravel())),
            shape=(count, feeder.node_count),
        )
        self.i_max_pu: Floats = branches.i_max_pu[closed].ravel()
        """The rating of both ends of every closed branch."""

        shunt_pu = feeder.shunt_pu.copy()
        np.add.at(shunt_pu, branches.nodes[~closed], branches.open_shunt_pu[~closed])
        at_node = sparse.csr_array(
            (np.ones(count), (ends.ravel(), np.arange(count))), shape=(feeder.node_count, count)
        )
        self.y_pu = (at_node @ self._currents + sparse.diags_array(shunt_pu)).tocsr()

        y_free = self.y_pu[free][:, free]
        fixed = sparse.block_array([[y_free.real, -y_free.imag], [y_free.imag, y_free.real]])
        fixed = fixed.tocoo()
        real, imag = np.arange(len(free)), np.arange(len(free), 2 * len(free))
        self._fixed_entries = fixed.data
        self._entry_rows = np.concatenate([fixed.row, real, real, imag, imag])
        self._entry_columns = np.concatenate([fixed.col, real, imag, real, imag])
        self._plant_incidence = free[:, None] == feeder.plant_nodes
        self._held = np.searchsorted(free, feeder.held_nodes)

    def node_voltages_pu(self, vm_pu: Floats, va_degree: Floats) -> Complexes:
        """Phasors per node, from measurements per bus."""
        voltage_pu = np.empty(self._feeder.node_count, dtype=complex)
        voltage_pu[self._feeder.bus_nodes] = vm_pu * np.exp(1j * np.radians(va_degree))
        return voltage_pu

    def currents_pu(self, voltage_pu: Complexes) -> Complexes:
        """Currents in the order of `i_max_pu`. Linear, so it maps derivatives too."""
        return self._currents @ voltage_pu

    def voltage_derivatives(self, voltage_pu: Complexes) -> Complexes:
        """∂V/∂(p, q) in p.u. per MW or Mvar: a row per node, all plants' p and then their q.

        Differentiating S* = V*·(YV) gives Y·dV + (YV / V*)·dV* = dS* / V* at every free node.
        That is linear in the real and imaginary parts of dV, with one matrix for all plants.
        A generator that holds a voltage adds its dQ as an unknown, and Re(V*·dV) = 0.
        """
        free = self._feeder.free_nodes
        conjugate = voltage_pu[free].conj()
        local = (self.y_pu @ voltage_pu)[free] / conjugate
        entries = np.concatenate(
            [self._fixed_entries, local.real, local.imag, local.imag, -local.real]
        )
        matrix = sparse.csc_array((entries, (self._entry_rows, self._entry_columns)))
        per_p = self._plant_incidence / conjugate[:, None]
        change = np.hstack([per_p, -1j * per_p])
        known = np.vstack([change.real, change.imag, np.zeros((len(self._held), change.shape[1]))])
        if len(self._held):
            by_q, magnitude = self._at_held(1j / conjugate), self._at_held(conjugate.conj())
            matrix = sparse.block_array([[matrix, by_q], [magnitude.T, None]], format="csc")
        real, imag = np.split(splu(matrix).solve(known)[: 2 * len(free)], 2)

        derivatives = np.zeros((len(voltage_pu), change.shape[1]), dtype=complex)
        derivatives[free] = real + 1j * imag
        return derivatives

    def _at_held(self, values: Complexes) -> sparse.csc_array:
        """A column per held node, with its value in that node's real and imaginary rows."""
        columns = sparse.diags_array(values, format="csc")[:, self._held]
        return sparse.vstack([columns.real, columns.imag], format="csc")


def magnitude_derivatives(phasors: Complexes, derivatives: Complexes) -> Floats:
    """∂|z| from z and ∂z. For voltages these are Kp and Kq of equation (8)."""
    return ((phasors.conj() / np.abs(phasors))[:, None] * derivatives).real
