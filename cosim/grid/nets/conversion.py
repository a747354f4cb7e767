"""Turns a pandapower net into the `Network` that controllers see."""

import copy
from collections import Counter
from collections.abc import Iterator

import numpy as np
import pandas as pd
from pandapower import pandapowerNet
from pandapower.auxiliary import _add_ppc_options
from pandapower.pd2ppc import _pd2ppc
from pandapower.pypower import idx_brch, idx_bus
from pandapower.pypower.makeYbus import branch_vectors

from cosim.arrays import Complexes, Floats, Ints, Mask
from cosim.errors import InputError, some_of

from ..feeder import Branches, Loads, Network
from .checks import refuse_unsupported
from .elements import BUS_COLUMNS, in_service, names_of, other_generators, sources, voltage_holders

UNRATED_KA = 1000.0
UNRATED_MVA = 9900.0
"""Converted MATPOWER cases say "no rating" with a huge one."""
_ENDS = BUS_COLUMNS | {"switch": ["bus", "element"]}


def network_of(net: pandapowerNet) -> Network:
    """Lines that have a switch or are open come out as switchable."""
    refuse_unsupported(net)
    live_buses = net.bus.index[net.bus.in_service].sort_values()
    tables = {
        name: net[name][net[name][columns].isin(live_buses.tolist()).all(axis=1)]
        for name, columns in _ENDS.items()
    }
    couplers = tables["switch"].query("et == 'b' and closed")
    # pandapower's own per-unit model, with everything closed so that every branch is in it.
    meshed = copy.copy(net)
    meshed.pop("profiles", None)
    meshed = copy.deepcopy(meshed)
    meshed.sn_mva = 1.0
    meshed.switch = couplers
    for name in BUS_COLUMNS:
        meshed[name] = tables[name].assign(in_service=True)
    for name in ("load", "sgen", "storage"):
        meshed[name] = meshed[name].iloc[:0]
    tables["switch"] = couplers[couplers.z_ohm > 0].assign(in_service=True)
    ppc, row_of_bus = _per_unit_model(meshed)
    if (alone := row_of_bus[live_buses] >= len(ppc["bus"])).any():
        raise InputError(
            f"bus {some_of(live_buses[alone].tolist())} has no branch. "
            "Connect it, or take it out of service."
        )
    rows, bus_nodes = np.unique(row_of_bus[live_buses], return_inverse=True)
    node_of = pd.Series(bus_nodes, index=live_buses)

    shunt_pu = ppc["bus"][rows, idx_bus.GS] + 1j * ppc["bus"][rows, idx_bus.BS]
    for bus, admittance_pu in _dead_ends(net, net.line.drop(tables["line"].index)):
        shunt_pu[node_of[bus]] += admittance_pu

    branches = _branches(net, tables, ppc["branch"].real, node_of)
    fixed_demand_mva = ppc["bus"][rows, idx_bus.PD] + 1j * ppc["bus"][rows, idx_bus.QD]
    holders = voltage_holders(net)
    holder_nodes = node_of[holders.bus].to_numpy(np.int64)
    np.subtract.at(fixed_demand_mva, holder_nodes, (holders.p_mw * holders.scaling).to_numpy(float))
    np.add.at(fixed_demand_mva, branches.nodes, _no_load_mva(branches, ppc["branch"].real))

    supplies = sources(net)
    source_nodes, first = np.unique(node_of[supplies.bus].to_numpy(), return_index=True)
    loads = in_service(net, "load")
    load_mva = _power_mva(loads)
    return Network(
        buses=live_buses.to_numpy(np.int64),
        bus_nodes=bus_nodes,
        source_nodes=source_nodes,
        source_vm_pu=supplies.vm_pu.to_numpy(float)[first],
        held_nodes=np.setdiff1d(holder_nodes, source_nodes),
        shunt_pu=shunt_pu,
        fixed_demand_mva=fixed_demand_mva,
        branches=branches,
        loads=Loads(names_of(loads), loads.bus.to_numpy(np.int64), load_mva.real, load_mva.imag),
        others=_others(net),
    )


def _no_load_mva(branches: Branches, rows: Floats) -> Complexes:
    """[branch, 2]: what each end draws at nominal voltage, in the normal topology."""
    half_pu = (rows[:, idx_brch.BR_G] + 1j * rows[:, idx_brch.BR_B]) / 2
    return ((half_pu * branches.normally_closed)[:, None] + branches.open_shunt_pu).conj()


def _others(net: pandapowerNet) -> Loads:
    storage, sgen = in_service(net, "storage"), other_generators(net)
    names = [f"storage {index}" for index in storage.index] + [f"sgen {i}" for i in sgen.index]
    demand_mva = np.concatenate([_power_mva(storage), -_power_mva(sgen)])
    bus = np.concatenate([storage.bus, sgen.bus]).astype(np.int64)
    return Loads(tuple(names), bus, demand_mva.real, demand_mva.imag)


def _per_unit_model(net: pandapowerNet) -> tuple[dict[str, Floats], Ints]:
    """pandapower's internal case, and each bus's row in it. The public `to_ppc` drops columns."""
    net._options, chosen = {}, net.user_pf_options
    _add_ppc_options(
        net,
        calculate_voltage_angles=bool(chosen.get("calculate_voltage_angles", True)),
        trafo_model=chosen.get("trafo_model", "t"),
        consider_line_temperature=chosen.get("consider_line_temperature", False),
        check_connectivity=False,
        mode="pf",
        switch_rx_ratio=chosen.get("switch_rx_ratio", 2),
        enforce_p_lims=False,
        enforce_q_lims=False,
        recycle=None,
        init_vm_pu="flat",
        init_va_degree="flat",
    )
    _, case = _pd2ppc(net)
    return case, net._pd2ppc_lookups["bus"]


def _dead_ends(net: pandapowerNet, lines: pd.DataFrame) -> Iterator[tuple[int, complex]]:
    """A line to a bus out of service leads nowhere, but is still a shunt at its other bus."""
    for line, ends in zip(lines.itertuples(), _ends_connected(net, lines, "line"), strict=True):
        siemens_per_km = 1e-6 * line.g_us_per_km + 2e-9j * np.pi * net.f_hz * line.c_nf_per_km
        for bus, connected in zip((line.from_bus, line.to_bus), ends, strict=True):
            if connected and net.bus.in_service[bus]:
                yield bus, siemens_per_km * line.length_km * line.parallel * net.bus.vn_kv[bus] ** 2


def _branches(
    net: pandapowerNet, tables: dict[str, pd.DataFrame], rows: Floats, node_of: pd.Series
) -> Branches:
    buses = np.vstack([table[_ENDS[name]].to_numpy(int) for name, table in tables.items()])
    labels = _labels(buses)
    is_line = np.arange(len(buses)) < len(tables["line"])
    impedance_pu = rows[:, idx_brch.BR_R] + 1j * rows[:, idx_brch.BR_X]
    unusable = ~np.isfinite(impedance_pu) | (impedance_pu == 0) | (impedance_pu.real < 0)
    unusable |= ~np.isfinite(rows[:, [idx_brch.BR_B, idx_brch.BR_G, idx_brch.TAP]]).all(axis=1)
    if unusable.any():
        raise InputError(
            f"branch {some_of(np.array(labels)[unusable].tolist())} has an impedance that is "
            "zero or of negative resistance, or lacks a value. Correct it, or use a bus-bus switch."
        )

    y_tt, y_ff, y_ft, y_tf = branch_vectors(rows, len(rows))
    connected = np.vstack([_ends_connected(net, table, name) for name, table in tables.items()])
    normally_closed = connected[:, 0] & connected[:, 1]
    stub_pu = np.column_stack([y_ff - y_ft * y_tf / y_tt, y_tt - y_ft * y_tf / y_ff])
    element = np.concatenate([table.index for table in tables.values()]).astype(np.int64)
    has_switch = np.isin(element, net.switch.element[net.switch.et == "l"])
    vn_kv = net.bus.vn_kv.loc[buses.ravel()].to_numpy(float).reshape(-1, 2)
    rated_ka = _ratings_ka(tables["line"], tables["trafo"])
    rating_ka = np.vstack([rated_ka, np.full((len(buses) - len(rated_ka), 2), np.inf)])
    return Branches(
        labels=labels,
        names=tuple(name for table in tables.values() for name in names_of(table)),
        is_line=is_line,
        tables=tuple(name for name, table in tables.items() for _ in table.index),
        element=element,
        nodes=node_of[buses.ravel()].to_numpy(np.int64).reshape(-1, 2),
        impedance_pu=impedance_pu,
        ratio=np.where(rows[:, idx_brch.TAP] == 0, 1.0, rows[:, idx_brch.TAP]),
        admittance_pu=np.column_stack([y_ff, y_ft, y_tf, y_tt]).reshape(-1, 2, 2),
        open_shunt_pu=stub_pu * connected * ~normally_closed[:, None],
        i_max_pu=np.sqrt(3) * vn_kv * rating_ka,
        normally_closed=normally_closed,
        switchable=is_line & (has_switch | ~normally_closed),
    )


def _ratings_ka(lines: pd.DataFrame, trafos: pd.DataFrame) -> Floats:
    """The current at each end at which pandapower reports a loading of 100 %."""
    line_ka = lines.max_i_ka.where(lines.max_i_ka < UNRATED_KA) * lines.df * lines.parallel
    sn_mva = trafos.sn_mva.where(trafos.sn_mva < UNRATED_MVA)
    trafo_mva = (sn_mva * trafos.df * trafos.parallel).to_numpy(float)
    trafo_ka = trafo_mva[:, None] / (np.sqrt(3) * trafos[["vn_hv_kv", "vn_lv_kv"]].to_numpy(float))
    rating_ka = np.vstack([np.tile(line_ka.to_numpy(float)[:, None], 2), trafo_ka])
    return np.where(rating_ka > 0, rating_ka, np.inf)


def _ends_connected(net: pandapowerNet, branches: pd.DataFrame, table: str) -> Mask:
    opened = net.switch[(net.switch.et == table[0]) & ~net.switch.closed]
    cuts = set(zip(opened.element, opened.bus, strict=True))
    uncut = [
        [(index, bus) not in cuts for bus in ends]
        for index, *ends in branches[_ENDS[table]].itertuples()
    ]
    return np.array(uncut, dtype=bool).reshape(-1, 2) & branches.in_service.to_numpy(bool)[:, None]


def _labels(buses: Ints) -> tuple[str, ...]:
    total = Counter(frozenset(ends) for ends in buses.tolist())
    seen: Counter[frozenset[int]] = Counter()
    labels = []
    for a, b in buses.tolist():
        pair = frozenset((a, b))
        seen[pair] += 1
        labels.append(f"{a}-{b}#{seen[pair]}" if total[pair] > 1 else f"{a}-{b}")
    return tuple(labels)


def _power_mva(table: pd.DataFrame) -> Complexes:
    p_mw, q_mvar, scaling = table[["p_mw", "q_mvar", "scaling"]].to_numpy(float).T
    return (p_mw + 1j * q_mvar) * scaling
