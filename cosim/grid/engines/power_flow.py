"""The AC power flow, on a private copy of the user's pandapower net."""

import copy
import warnings
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import pandapower as pp
from scipy.sparse.linalg import MatrixRankWarning

from cosim.arrays import Complexes, Floats

from ..feeder import Branches, Feeder
from .reused_model import ReusedModel

_NEW_INJECTIONS_ONLY = {"bus_pq": True, "trafo": False, "gen": False}


@dataclass(frozen=True)
class AcState:
    vm_pu: Floats
    va_degree: Floats
    losses_mw: float
    loading_pu: float
    """The highest current over its rating. NaN if no closed branch has a rating."""


class Engine(Protocol):
    def solve(self, open_lines: tuple[str, ...], demand_mva: Complexes) -> AcState | None:
        """The state for this net demand per bus, or None if the power flow finds none.

        The demand stands for all the net's loads, static generators and storage.
        """
        ...

    def forget(self) -> None:
        """Drop the last state, so that what follows does not depend on what came before."""


def set_topology(net: pp.pandapowerNet, branches: Branches, open_lines: tuple[str, ...]) -> None:
    """From the normal topology. A line that keeps its state stays as the file has it."""
    closed = branches.closed(open_lines)
    closing = branches.element[closed & ~branches.normally_closed]
    net.line.loc[closing, "in_service"] = True
    net.line.loc[branches.element[~closed & branches.normally_closed], "in_service"] = False
    net.switch.loc[(net.switch.et == "l") & net.switch.element.isin(closing), "closed"] = True


def runpp(net: pp.pandapowerNet, **options: Any) -> bool:
    """Whether it converged."""
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore", MatrixRankWarning)
            # numba would compile for seconds, to speed up one call a day.
            pp.runpp(net, numba=False, **options)
    except pp.LoadflowNotConverged:
        return False
    except FloatingPointError:  # The usual start, a DC power flow, divides by each reactance.
        return not options and runpp(net, init="flat")
    return True


class PowerFlow:
    """`pandapower.runpp` solves each topology once. Later steps reuse the model that it built."""

    def __init__(self, net: pp.pandapowerNet, feeder: Feeder, reuse: bool = True) -> None:
        self._normal, self._feeder, self._reuse = net, feeder, reuse
        self._net = net = copy.deepcopy(net)
        for option in ("algorithm", "init", "trafo_loading"):  # The rest describe the grid.
            net.user_pf_options.pop(option, None)
        for table in ("load", "sgen", "storage"):
            net[table] = net[table].iloc[:0]
        pp.create_loads(net, feeder.buses, p_mw=0.0)

        branches = feeder.branches
        self._bus_rows = net.bus.index.get_indexer(feeder.buses)
        rated = np.isfinite(branches.i_max_pu).any(axis=1)
        self._rated_rows = {
            "res_line": net.line.index.get_indexer(branches.element[rated & branches.is_line]),
            "res_trafo": net.trafo.index.get_indexer(branches.element[rated & ~branches.is_line]),
        }
        self._open_lines = branches.normally_open_lines
        self._model: ReusedModel | None = None
        self._can_recycle = False

    def forget(self) -> None:
        self._model, self._can_recycle = None, False

    def solve(self, open_lines: tuple[str, ...], demand_mva: Complexes) -> AcState | None:
        net = self._net
        if open_lines != self._open_lines:
            net.line["in_service"] = self._normal.line.in_service.copy()
            net.switch["closed"] = self._normal.switch.closed.copy()
            set_topology(net, self._feeder.branches, open_lines)
            self._open_lines = open_lines
            self.forget()  # pandapower's recycled model ignores switching.
        if self._model and (solved := self._model.solve(demand_mva)):
            return AcState(*solved)

        net.load["p_mw"], net.load["q_mvar"] = demand_mva.real, demand_mva.imag
        # A start from the last state can fail where a fresh one succeeds.
        if not ((self._can_recycle and self._run(recycle=_NEW_INJECTIONS_ONLY)) or self._run()):
            self.forget()
            return None
        state = self._state()
        if self._reuse and not self._can_recycle:
            self._model = self._checked_model(demand_mva, state)
        self._can_recycle = self._reuse
        return state

    def _checked_model(self, demand_mva: Complexes, state: AcState) -> ReusedModel | None:
        """It rests on pandapower's internals, so it must first repeat what `runpp` just found."""
        model = ReusedModel.of(self._net, self._feeder, self._open_lines)
        solved = model and model.solve(demand_mva)
        if not solved:
            return None
        pairs = zip(vars(AcState(*solved)).values(), vars(state).values(), strict=True)
        agrees = all(np.allclose(a, b, rtol=0, atol=1e-6, equal_nan=True) for a, b in pairs)
        return model if agrees else None

    def _state(self) -> AcState:
        net = self._net
        loading_percent = np.concatenate(
            [
                net[table].loading_percent.to_numpy()[rows]
                for table, rows in self._rated_rows.items()
            ]
        )
        losses_mw = sum(np.nansum(net[t].pl_mw) for t in ("res_line", "res_trafo", "res_impedance"))
        losses_mw += np.nansum(net.res_switch.filter(["p_from_mw", "p_to_mw"]).to_numpy(float))
        return AcState(
            vm_pu=self._per_bus("vm_pu"),
            va_degree=self._per_bus("va_degree"),
            losses_mw=float(losses_mw),
            loading_pu=float(np.fmax.reduce(loading_percent, initial=np.nan) / 100),
        )

    def _run(self, **options: Any) -> bool:
        # `net.converged` proves nothing: it stays true with an isolated bus.
        return runpp(self._net, **options) and bool(np.isfinite(self._per_bus("vm_pu")).all())

    def _per_bus(self, column: str) -> Floats:
        return self._net.res_bus[column].to_numpy()[self._bus_rows]
