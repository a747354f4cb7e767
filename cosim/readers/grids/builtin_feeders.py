"""Builds the pandapower nets of the shipped feeders."""

import json
from importlib.resources import files

import numpy as np
import pandapower as pp
import pandas as pd

from cosim import builtin

from .empty_net import UNRATED, empty_net


def builtin_feeder(name: str) -> pp.pandapowerNet:
    """Buses carry the numbers of the literature, which count from 1."""
    if name == "case33bw":
        return _case33bw()
    paths = (
        builtin.data_path(f"builtin:feeders/{name}_{kind}.csv") for kind in ("buses", "branches")
    )
    return _from_tables(*map(pd.read_csv, paths))


def _case33bw() -> pp.pandapowerNet:
    """From pandapower's file. Its own loader would spend a second on updating the file's format."""
    file = files("pandapower") / "networks/power_system_test_case_jsons/case33bw.json"
    stored = json.loads(file.read_bytes())["_object"]
    bus, load, line = (
        pd.DataFrame(**json.loads(stored[name]["_object"])).sort_index()
        for name in ("bus", "load", "line")
    )
    buses = load.set_index("bus")[["p_mw", "q_mvar"]].reindex(bus.index, fill_value=0)
    buses = buses.assign(bus=bus.index + 1, vn_kv=bus.vn_kv, source_vm_pu=1.0 * (bus.index == 0))
    branches = (line[["from_bus", "to_bus"]] + 1).assign(
        r_ohm=line.r_ohm_per_km * line.length_km,
        x_ohm=line.x_ohm_per_km * line.length_km,
        rating_mva=0.0,
        closed=line.in_service,
    )
    net = _from_tables(buses, branches)
    net.bus["geo"] = bus.geo.to_numpy()
    return net


def _from_tables(buses: pd.DataFrame, branches: pd.DataFrame) -> pp.pandapowerNet:
    """A branch's ohms are at its `to_bus`. A rating or a source voltage of 0 is none."""
    net = empty_net(sn_mva=10)
    pp.create_buses(net, len(buses), buses.vn_kv.to_numpy(), index=buses.bus.to_numpy())
    for row in buses[buses.source_vm_pu != 0].itertuples():
        pp.create_ext_grid(net, row.bus, row.source_vm_pu)
    loads = buses[(buses.p_mw != 0) | (buses.q_mvar != 0)]
    pp.create_loads(net, loads.bus.to_numpy(), loads.p_mw.to_numpy(), loads.q_mvar.to_numpy())

    vn_kv = net.bus.vn_kv
    branches = branches.assign(
        from_kv=branches.from_bus.map(vn_kv), to_kv=branches.to_bus.map(vn_kv)
    )
    lines = branches[branches.from_kv == branches.to_kv]
    max_i_ka = (lines.rating_mva / (np.sqrt(3) * lines.to_kv)).replace(0, UNRATED)
    pp.create_lines_from_parameters(
        net,
        lines.from_bus.to_numpy(),
        lines.to_bus.to_numpy(),
        length_km=1.0,
        r_ohm_per_km=lines.r_ohm.to_numpy(),
        x_ohm_per_km=lines.x_ohm.to_numpy(),
        c_nf_per_km=0.0,
        max_i_ka=max_i_ka.to_numpy(),
        in_service=lines.closed.to_numpy(bool),
    )
    for row in branches.drop(lines.index).itertuples():
        percent_per_ohm = 100 * row.rating_mva / row.to_kv**2
        pp.create_transformer_from_parameters(
            net,
            row.from_bus,
            row.to_bus,
            row.rating_mva,
            row.from_kv,
            row.to_kv,
            vkr_percent=percent_per_ohm * row.r_ohm,
            vk_percent=percent_per_ohm * np.hypot(row.r_ohm, row.x_ohm),
            pfe_kw=0,
            i0_percent=0,
        )
    return net
