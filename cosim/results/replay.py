"""Puts a stored step into the user's own pandapower net."""

import pandapower as pp
import pandas as pd

from cosim.grid.engines.power_flow import runpp, set_topology
from cosim.grid.nets.conversion import network_of


def load_step(
    net: pp.pandapowerNet,
    open_lines: tuple[str, ...],
    loads: pd.DataFrame,
    plants: pd.DataFrame,
    injections: pd.DataFrame,
) -> None:
    """The step's rows replace the loads, static generators and storage. The net is then solved."""
    set_topology(net, network_of(net).branches, open_lines)
    for table in ("load", "sgen", "storage"):
        net[table] = net[table].iloc[:0]
    for create, rows, labels in (
        (pp.create_loads, loads, {}),
        (pp.create_sgens, plants, {"name": plants["plant"].tolist(), "type": "PV"}),
        (pp.create_sgens, injections, {"name": injections["source"].tolist(), "type": "other"}),
    ):
        if len(rows):
            p_mw, q_mvar = rows[["p_mw", "q_mvar"]].fillna(0).to_numpy().T
            create(net, rows["bus"].to_numpy(), p_mw, q_mvar=q_mvar, **labels)
    runpp(net)
