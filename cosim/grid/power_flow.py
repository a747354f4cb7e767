"""The AC power flow, on a private copy of the user's pandapower net."""

import copy
import warnings
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any

import numpy as np
import pandapower as pp
from scipy.sparse.linalg import MatrixRankWarning

from cosim.arrays import Floats

from .elements import pv_generators
from .feeder import Feeder

_NUMBA = find_spec("numba") is not None
_NEW_INJECTIONS_ONLY = {"bus_pq": True, "trafo": False, "gen": False}


@dataclass(frozen=True)
class AcState:
    vm_pu: Floats
    va_degree: Floats
    losses_mw: float
    loading_pu: float
    """The highest current over its rating. NaN if no closed branch has a rating."""


class PowerFlow:
    """The feeder's plants replace the net's PV generators, and one load per bus its loads."""

    def __init__(self, net: pp.pandapowerNet, feeder: Feeder) -> None:
        self._original, self._feeder = net, feeder
        self._net = net = copy.deepcopy(net)
        for option in ("algorithm", "init", "trafo_loading"):  # The rest describe the grid.
            net.user_pf_options.pop(option, None)
        net.load = net.load.iloc[:0]
        net.sgen = net.sgen.drop(pv_generators(net).index)
        if len(feeder.loads.buses):
            pp.create_loads(net, feeder.loads.buses, p_mw=0.0)
        self._other_generators = net.sgen[["p_mw", "q_mvar"]].to_numpy(float).T
        if len(feeder.plants):
            pp.create_sgens(net, feeder.plants.bus, p_mw=0.0)

        branches = feeder.branches
        self._bus_rows = net.bus.index.get_indexer(feeder.buses)
        rated = np.isfinite(branches.i_max_pu).any(axis=1)
        self._rated_rows = {
            "res_line": net.line.index.get_indexer(branches.element[rated & branches.is_line]),
            "res_trafo": net.trafo.index.get_indexer(branches.element[rated & ~branches.is_line]),
        }
        self.open_lines = branches.normally_open_lines
        self._can_recycle = False

    def switch(self, open_lines: tuple[str, ...]) -> None:
        """A line in its normal state is as the file has it. Otherwise both its ends change."""
        if open_lines == self.open_lines:
            return
        net, branches = self._net, self._feeder.branches
        closed = branches.closed(open_lines)
        closing = branches.element[closed & ~branches.normally_closed]
        opening = branches.element[~closed & branches.normally_closed]
        net.line["in_service"] = self._original.line.in_service.copy()
        net.line.loc[closing, "in_service"] = True
        net.line.loc[opening, "in_service"] = False
        on_closing_line = (net.switch.et == "l") & net.switch.element.isin(closing)
        net.switch["closed"] = self._original.switch.closed | on_closing_line
        self.open_lines = open_lines
        self._can_recycle = False  # pandapower's recycled model ignores switching.

    def solve(
        self, load_mw: Floats, load_mvar: Floats, p_mw: Floats, q_mvar: Floats
    ) -> AcState | None:
        """The state for these loads (per load bus) and plant outputs. None if there is none."""
        net = self._net
        net.load["p_mw"], net.load["q_mvar"] = load_mw, load_mvar
        net.sgen["p_mw"], net.sgen["q_mvar"] = np.hstack([self._other_generators, [p_mw, q_mvar]])
        # A start from the last state can fail where a fresh one succeeds.
        solved = (self._can_recycle and self._run(recycle=_NEW_INJECTIONS_ONLY)) or self._run()
        self._can_recycle = solved
        if not solved:
            return None
        loading_percent = np.concatenate(
            [
                net[table].loading_percent.to_numpy()[rows]
                for table, rows in self._rated_rows.items()
            ]
        )
        return AcState(
            vm_pu=self._per_bus("vm_pu"),
            va_degree=self._per_bus("va_degree"),
            losses_mw=float(sum(np.nansum(net[t].pl_mw.to_numpy()) for t in self._rated_rows)),
            loading_pu=float(np.fmax.reduce(loading_percent, initial=np.nan) / 100),
        )

    def _run(self, **options: Any) -> bool:
        try:
            with warnings.catch_warnings(), np.errstate(all="ignore"):
                warnings.simplefilter("ignore", MatrixRankWarning)
                pp.runpp(self._net, numba=_NUMBA, **options)
        except pp.LoadflowNotConverged:
            return False
        except FloatingPointError:  # The usual start, a DC power flow, divides by each reactance.
            return not options and self._run(init="flat")
        # `net.converged` proves nothing: it stays true with an isolated bus.
        return bool(np.isfinite(self._per_bus("vm_pu")).all())

    def _per_bus(self, column: str) -> Floats:
        return self._net.res_bus[column].to_numpy()[self._bus_rows]
