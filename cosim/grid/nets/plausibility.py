"""Points out a grid whose numbers suggest a wrong unit, such as kW for MW."""

from collections.abc import Iterator

import numpy as np
from pandapower import pandapowerNet

from cosim.arrays import Complexes
from cosim.errors import InputError

from ..engines.power_flow import PowerFlow
from ..feeder import Feeder
from ..models import LinDistFlow, graph_of

LOWEST_VM_PU = 0.75
HIGHEST_LOADING_PU = 3.0
HIGHEST_PV_VM_PU = 2.0
HIGHEST_PV_LOADING_PU = 20.0
"""Far more PV than the grid can carry is a fair thing to study, so it gets more room."""
_CHECK_UNITS = "Check the units: MW and Mvar, not kW; kV; km, not m; and p.u. in MATPOWER."


def doubts_about_units(net: pandapowerNet, feeder: Feeder) -> Iterator[str]:
    """Raises `InputError` if the grid cannot carry even a tenth of its load."""
    graph, none = graph_of(feeder), np.zeros(len(feeder.plants))
    normal = graph.closed(feeder.branches.normally_open_lines)
    open_lines = graph.open_lines(graph.nearest_radial(normal))
    linear, demand_mva = LinDistFlow(feeder, open_lines), _nominal_demand_mva(feeder)
    load = f"its nominal load of {feeder.loads.p_mw.sum():,.4g} MW"

    # The linear model is quick, and clears nearly every grid without an AC power flow.
    loaded = linear.solve(demand_mva.real, demand_mva.imag, none, none)
    in_range = (loaded.vm_pu >= LOWEST_VM_PU) & (loaded.vm_pu <= 1 / LOWEST_VM_PU)
    if not in_range.all() or loaded.loading_pu > HIGHEST_LOADING_PU:
        flow = PowerFlow(net, feeder, reuse=False)
        if state := flow.solve(open_lines, demand_mva):
            found = f"voltages of {state.vm_pu.min():.2f} to {state.vm_pu.max():.2f} p.u."
            if state.loading_pu > 1:
                found += f" and a branch at {state.loading_pu:.0%} of its rating."
            yield f"At {load}, the grid has {found} {_CHECK_UNITS}"
        elif flow.solve(open_lines, demand_mva / 10):
            yield f"The grid has no power flow at {load}. {_CHECK_UNITS}"
        else:
            raise InputError(
                f"the grid has no power flow at {load}, nor at a tenth of it. {_CHECK_UNITS}"
            )

    idle_mw = np.zeros(len(feeder.buses))
    sunny = linear.solve(idle_mw, idle_mw, feeder.plants.capacity_mw, none)
    too_much = sunny.vm_pu.max() > HIGHEST_PV_VM_PU or sunny.loading_pu > HIGHEST_PV_LOADING_PU
    if too_much and len(feeder.plants):
        yield (
            f"The plants' {feeder.plants.capacity_mw.sum():,.4g} MW is far beyond what the grid "
            "can carry. Check that capacities are in MW, not kW."
        )


def _nominal_demand_mva(feeder: Feeder) -> Complexes:
    demand_mva = np.zeros(len(feeder.buses), dtype=complex)
    for loads in (feeder.loads, feeder.others):
        rows = np.searchsorted(feeder.buses, loads.bus)
        np.add.at(demand_mva, rows, loads.p_mw + 1j * loads.q_mvar)
    return demand_mva
