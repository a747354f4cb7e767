"""The implicit Z-bus power flow: V ← Y⁻¹·((S / V)* - Y_source·V_source), on one factorisation."""

from typing import Any

import numpy as np
from scipy.sparse.linalg import splu

from cosim.arrays import Complexes, Ints

MISMATCH_MVA = 1e-10
MAX_ITERATIONS = 60


class ZBus:
    def __init__(self, y_mva: Any, free: Ints) -> None:
        """`y_mva` is a sparse admittance matrix. Nodes that are not `free` hold their voltage."""
        self._free, self._held = free, np.setdiff1d(np.arange(y_mva.shape[0]), free)
        self._factors = splu(y_mva[free][:, free].tocsc())
        self._to_held = y_mva[free][:, self._held]

    def solve(self, start_pu: Complexes, injected_mva: Complexes) -> Complexes | None:
        """None where it converges slowly, which is close to voltage collapse."""
        from_held = self._to_held @ start_pu[self._held]
        injected_mva, free_pu = injected_mva[self._free], start_pu[self._free]
        with np.errstate(all="ignore"):
            for _ in range(MAX_ITERATIONS):
                current = injected_mva / free_pu
                free_pu = self._factors.solve(current.conj() - from_held)
                if np.abs(current * free_pu - injected_mva).max(initial=0) < MISMATCH_MVA:
                    voltage_pu = start_pu.copy()
                    voltage_pu[self._free] = free_pu
                    return voltage_pu
        return None
