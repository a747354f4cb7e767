"""Replaces three-winding transformers by the star that pandapower's power flow solves."""

import numpy as np
import pandapower as pp
import pandas as pd
from pandapower.build_branch import _trafo_df_from_trafo3w

from .empty_net import empty_net

_BUSES = ["hv_bus", "mv_bus", "lv_bus"]


def replace_three_windings(net: pp.pandapowerNet, warnings: list[str]) -> None:
    """Each gets a bus for its star point, so that controllers can measure every node.

    One whose impedance depends on its tap stays, to be refused with the rest.
    """
    tabulated = net.trafo3w.get("tap_dependency_table", pd.Series(False, net.trafo3w.index))
    chosen = net.trafo3w[net.trafo3w.in_service & tabulated.map(lambda flag: flag is not True)]
    if chosen.empty:
        return
    # This base gives the star point about the per-unit voltage of the medium-voltage bus.
    star_kv = chosen.vn_hv_kv * chosen.mv_bus.map(net.bus.vn_kv) / chosen.vn_mv_kv
    names = [f"star point of trafo3w {index}" for index in chosen.index]
    stars = pp.create_buses(net, len(chosen), star_kv.to_numpy(), name=names)

    alone = empty_net()
    alone.trafo3w = chosen.assign(tap_dependency_table=False)
    losses = net.user_pf_options.get("trafo3w_losses", "hv")
    alone._options = {"mode": "pf", "trafo3w_losses": losses}
    alone._pd2ppc_lookups = {"aux": {"trafo3w": np.asarray(stars)}}
    windings = pd.DataFrame(_trafo_df_from_trafo3w(alone))
    windings = windings.drop(columns=["tap_at_star_point", "max_loading_percent"], errors="ignore")
    windings["name"] = [f"trafo3w {index} {bus[:2]}" for bus in _BUSES for index in chosen.index]
    columns = {name: values.to_numpy() for name, values in windings.items()}
    trafos = pp.create_transformers_from_parameters(
        net, columns.pop("hv_bus"), columns.pop("lv_bus"), **columns
    )

    ends = [(index, bus) for side in _BUSES for index, bus in chosen[side].items()]
    trafo_at = dict(zip(ends, trafos, strict=True))
    for switch in net.switch[net.switch.et == "t3"].itertuples():
        if (end := (switch.element, switch.bus)) in trafo_at:
            net.switch.loc[switch.Index, ["et", "element"]] = "t", trafo_at[end]
    net.trafo3w = net.trafo3w.drop(chosen.index)
    warnings += [
        f"trafo3w {index} is modelled as three transformers that meet at a new bus, {star}. "
        "The voltage limits apply there too."
        for index, star in zip(chosen.index, stars, strict=True)
    ]
