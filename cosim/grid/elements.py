"""Which elements of a pandapower net take part, which are plants, and which we cannot model."""

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from cosim.errors import InputError, Problems, some_of

from .feeder import Plants

DEFAULT_TILT_DEG = 30.0
UNSUPPORTED_TABLES = (
    *("gen", "motor", "ward", "xward", "trafo3w", "impedance", "dcline"),
    *("asymmetric_load", "asymmetric_sgen", "svc", "ssc", "tcsc", "vsc", "line_dc"),
)
BUS_COLUMNS = {"line": ["from_bus", "to_bus"], "trafo": ["hv_bus", "lv_bus"]}


def in_service(net: pandapowerNet, table: str) -> pd.DataFrame:
    """The elements of a one-bus table that take part in a power flow."""
    elements = net[table]
    return elements[elements.in_service & elements.bus.isin(net.bus.index[net.bus.in_service])]


def pv_generators(net: pandapowerNet) -> pd.DataFrame:
    """The static generators whose type says PV, or says nothing of their source."""
    sgen = in_service(net, "sgen")
    kind = sgen["type"].astype("string").fillna("").str.lower()
    return sgen[kind.str.contains("pv|solar|photov") | kind.isin(["", "wye", "delta"])]


def other_generators(net: pandapowerNet) -> pd.DataFrame:
    return in_service(net, "sgen").drop(pv_generators(net).index)


def own_plants(net: pandapowerNet) -> Plants:
    """The grid's PV generators as plants. Capacity is `p_mw` unscaled, or else `sn_mva`."""
    sgen = pv_generators(net)
    capacity_mw = sgen.p_mw.where(sgen.p_mw != 0, sgen.sn_mva).fillna(0)
    if (capacity_mw < 0).any():
        raise InputError(
            f"sgen {some_of(sgen.index[capacity_mw < 0].tolist())}: a PV plant's p_mw is its "
            "capacity, and cannot be negative. Correct it, or name a plants file."
        )
    names = names_of(sgen)
    if "" in names or len(set(names)) < len(names):
        names = tuple(f"sgen{index}" for index in sgen.index)
    return Plants(
        names=names,
        bus=sgen.bus.to_numpy(np.int64),
        capacity_mw=capacity_mw.to_numpy(float),
        inverter_mva=sgen.sn_mva.where(sgen.sn_mva > 0, capacity_mw).to_numpy(float),
        tilt_deg=np.full(len(sgen), DEFAULT_TILT_DEG),
        azimuth_deg=np.full(len(sgen), np.nan),
    )


def names_of(table: pd.DataFrame) -> tuple[str, ...]:
    return tuple("" if pd.isna(name) else str(name) for name in table["name"])


def refuse_unsupported(net: pandapowerNet) -> None:
    problems = Problems()

    def refuse(table: str, chosen: pd.Series, reason: str) -> None:
        if chosen.any():
            problems.add(f"{table} {some_of(chosen.index[chosen].tolist())}: {reason}")

    for table in UNSUPPORTED_TABLES:
        if table in net:
            reason = "this kind of element is not supported. Replace it, or take it out of service."
            refuse(table, net[table].in_service, reason)
    for table in ("load", "sgen", "storage"):
        powers = in_service(net, table)[["p_mw", "q_mvar", "scaling"]]
        refuse(table, powers.isna().any(axis=1), "p_mw, q_mvar or scaling is missing. Fill it in.")
    for table in ("line", "trafo", "load", "sgen", "storage", "shunt", "ext_grid", "switch"):
        known = net[table][BUS_COLUMNS.get(table, ["bus"])].isin(net.bus.index.tolist())
        refuse(table, ~known.all(axis=1), "its bus does not exist. Correct or drop the element.")
    refuse(
        "load",
        in_service(net, "load").filter(like="const_").fillna(0).ne(0).any(axis=1),
        "only constant-power loads are supported. Set the const_z and const_i shares to 0.",
    )
    refuse(
        "switch",
        (net.switch.et == "b") & net.switch.closed & (net.switch.z_ohm > 0),
        "a bus-bus switch with an impedance is not supported. Set z_ohm to 0, or use a line.",
    )
    for kind, table in (("b", "bus"), ("l", "line"), ("t", "trafo")):
        astray = (net.switch.et == kind) & ~net.switch.element.isin(net[table].index)
        refuse("switch", astray, f"its {table} does not exist. Correct or drop the switch.")
    if in_service(net, "ext_grid").empty:
        problems.add("the grid has no source. Add an ext_grid that is in service.")
    if net.line.empty and net.trafo.empty:
        problems.add("the grid has no lines or transformers. Add at least one.")
    problems.raise_if_any()
