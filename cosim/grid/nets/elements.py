"""Which elements of a pandapower net take part, and in which role."""

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from cosim.errors import InputError, some_of

from ..feeder import Plants

DEFAULT_TILT_DEG = 30.0
BUS_COLUMNS = {
    "line": ["from_bus", "to_bus"],
    "trafo": ["hv_bus", "lv_bus"],
    "impedance": ["from_bus", "to_bus"],
}
SIMBENCH_ROOFTOPS = "lv_res"
"""SimBench's type for the generators of a whole low-voltage grid. All of those are PV."""


def in_service(net: pandapowerNet, table: str) -> pd.DataFrame:
    """The elements of a one-bus table that take part in a power flow."""
    elements = net[table]
    return elements[elements.in_service & elements.bus.isin(net.bus.index[net.bus.in_service])]


def sources(net: pandapowerNet) -> pd.DataFrame:
    """The `bus` and `vm_pu` of the external grids and slack generators."""
    gen = in_service(net, "gen")
    tables = in_service(net, "ext_grid"), gen[gen.slack.astype(bool)]
    return pd.concat([table[["bus", "vm_pu"]] for table in tables], ignore_index=True)


def voltage_holders(net: pandapowerNet) -> pd.DataFrame:
    """The generators that hold their voltage at a set active power."""
    gen = in_service(net, "gen")
    return gen[~gen.slack.astype(bool)]


def source_kinds(sgen: pd.DataFrame) -> pd.Series:
    """The `type` in lower case. Empty where it names a connection, as pandapower's default does."""
    kind = sgen["type"].astype("string").fillna("").str.strip().str.lower()
    return kind.replace(["wye", "delta"], "")


def pv_generators(net: pandapowerNet) -> pd.DataFrame:
    """The static generators whose type says PV, or says nothing of their source."""
    sgen = in_service(net, "sgen")
    kind = source_kinds(sgen)
    return sgen[kind.str.contains("pv|solar|photov") | kind.isin(["", SIMBENCH_ROOFTOPS])]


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
