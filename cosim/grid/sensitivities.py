"""Exact derivatives of the AC grid's voltages and currents.

Christakou, Le Boudec, Paolone and Tomozei, IEEE Transactions on Smart Grid 4(2), 2013.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from cosim.arrays import Complexes, Floats, Ints, Mask

from .feeder import Feeder


class AcModel:
    """The admittance model of one topology."""

    def __init__(self, feeder: Feeder, closed: Mask) -> None:
        self.feeder = feeder
        branches, free = feeder.branches, feeder.free_nodes
        self.ends: Ints = branches.nodes[closed].repeat(2, axis=0)
        """For both ends of every closed branch: the branch's two nodes."""
        self.end_admittance_pu: Complexes = branches.admittance_pu[closed].reshape(-1, 2)
        """The current into that end, from those nodes' voltages."""
        self.i_max_pu: Floats = branches.i_max_pu[closed].ravel()

        shunt_pu = feeder.shunt_pu.copy()
        np.add.at(shunt_pu, branches.nodes[~closed], branches.open_shunt_pu[~closed])
        entries = (branches.nodes[closed].ravel().repeat(2), self.ends.ravel())
        series_pu = sparse.coo_array(
            (self.end_admittance_pu.ravel(), entries), (len(shunt_pu),) * 2
        )
        self.y_pu = (series_pu + sparse.diags_array(shunt_pu)).tocsr()

        y_free = self.y_pu[free][:, free]
        fixed = sparse.block_array([[y_free.real, -y_free.imag], [y_free.imag, y_free.real]])
        fixed, count = fixed.tocoo(), len(free)
        real, imag = np.arange(count), np.arange(count, 2 * count)
        self._held = np.searchsorted(free, feeder.held_nodes)
        border, size = 2 * count + np.arange(len(self._held)), 2 * count + len(self._held)
        held = self._held, count + self._held
        rows = np.concatenate([fixed.row, real, real, imag, imag, *held, border, border])
        columns = np.concatenate([fixed.col, real, imag, real, imag, border, border, *held])
        # The pattern never changes, so each state only has to add its values into place.
        places, self._place = np.unique(columns.astype(np.int64) * size + rows, return_inverse=True)
        self._fixed_entries = fixed.data
        self._matrix = sparse.csc_array(
            (np.ones(len(places)), (places % size, places // size)), (size, size)
        )

    def node_voltages_pu(self, vm_pu: Floats, va_degree: Floats) -> Complexes:
        """Phasors per node, from measurements per bus."""
        voltage_pu = np.empty(self.feeder.node_count, dtype=complex)
        voltage_pu[self.feeder.bus_nodes] = vm_pu * np.exp(1j * np.radians(va_degree))
        return voltage_pu

    def currents_pu(self, voltage_pu: Complexes) -> Complexes:
        """Currents in the order of `i_max_pu`. Linear, so it maps a change in voltage too."""
        return (self.end_admittance_pu * voltage_pu[self.ends]).sum(axis=1)

    def linearised(self, voltage_pu: Complexes) -> "Linearisation":
        """Differentiating S* = V*·(YV) gives Y·dV + (YV / V*)·dV* = dS* / V* at every free node.

        That is linear in the real and imaginary parts of dV, with one matrix for all plants.
        A generator that holds a voltage adds its dQ as an unknown, and Re(V*·dV) = 0.
        """
        free_pu = voltage_pu[self.feeder.free_nodes]
        local = (self.y_pu @ voltage_pu)[self.feeder.free_nodes] / free_pu.conj()
        held_pu = free_pu[self._held]
        by_q = 1j / held_pu.conj()
        entries = [self._fixed_entries, local.real, local.imag, local.imag, -local.real]
        entries += [by_q.real, by_q.imag, held_pu.real, held_pu.imag]
        self._matrix.data = np.bincount(self._place, np.concatenate(entries))
        return Linearisation(self.feeder, splu(self._matrix), voltage_pu)


class Linearisation:
    """One factorisation, which answers a change in output forwards and a limit's row backwards.

    So the full matrix of derivatives, which grows as buses times plants, is rarely needed.
    """

    def __init__(self, feeder: Feeder, factors: SuperLU, voltage_pu: Complexes) -> None:
        self._feeder, self._free = feeder, feeder.free_nodes
        self._solve, self._size = factors.solve, factors.shape[0]
        self._per_p = 1 / voltage_pu[feeder.plant_nodes].conj()

    def voltage_change_pu(self, more_mva: Complexes) -> Complexes:
        """dV per node, when each plant injects so much more."""
        current_pu = np.zeros(self._feeder.node_count, dtype=complex)
        np.add.at(current_pu, self._feeder.plant_nodes, more_mva.conj() * self._per_p)
        return self._solved(current_pu, "N")

    def slopes(self, weights: Complexes) -> Floats:
        """[case, output]: the derivatives of Re(Σ weights·V) by all plants' p, and then their q.

        `weights` is [node, case].
        """
        at_plants = self._solved(weights.conj(), "T")[self._feeder.plant_nodes]
        per_p = at_plants.conj().T * self._per_p
        return np.hstack([per_p.real, per_p.imag])

    def _solved(self, known: Complexes, transposed: str) -> Complexes:
        count, at_free = len(self._free), known[self._free]
        parts = np.zeros((self._size, *known.shape[1:]))
        parts[:count], parts[count : 2 * count] = at_free.real, at_free.imag
        parts, unknown = self._solve(parts, transposed), np.zeros_like(known)
        unknown[self._free] = parts[:count] + 1j * parts[count : 2 * count]
        return unknown
