"""Grids and day-ahead requests for the tests, and a replay that uses pandapower alone."""

import copy
from dataclasses import fields, replace
from datetime import date

import numpy as np
import pandapower as pp

from cosim.contracts import Forecast, PlanRequest
from cosim.grid.feeder import Feeder, Network
from cosim.grid.lines import select_lines
from cosim.grid.nets.conversion import network_of
from cosim.grid.nets.elements import own_plants

_EMPTY = pp.create_empty_network()  # Copying one is much faster than making one.


def feeder_of(net, switchable=None, v_min_pu=0.9, v_max_pu=1.05, min_power_factor=0.95):
    network = network_of(net)
    if switchable is not None:
        branches = network.branches
        chosen = branches.is_line if switchable == "all" else select_lines(branches, switchable)
        network = replace(network, branches=replace(branches, switchable=chosen))
    return Feeder(
        **{field.name: getattr(network, field.name) for field in fields(Network)},
        plants=own_plants(net),
        min_power_factor=min_power_factor,
        v_min_pu=v_min_pu,
        v_max_pu=v_max_pu,
    )


def add_line(net, a, b, r_ohm=1.0, x_ohm=0.7, max_i_ka=99999, c_nf=0, **more):
    return pp.create_line_from_parameters(net, a, b, 1, r_ohm, x_ohm, c_nf, max_i_ka, **more)


def bare_net(buses, vn_kv=10, sources=1):
    net = copy.deepcopy(_EMPTY)
    pp.create_buses(net, buses, vn_kv)
    for bus in range(sources):
        pp.create_ext_grid(net, bus)
    return net


def chain(pv_mw=4.0, load_mw=0.3, max_i_ka=99999):
    """Source 0, then buses 1, 2 and 3 in a row. Each has a load; 2 and 3 have a plant."""
    net = bare_net(4)
    for bus in (1, 2, 3):
        add_line(net, bus - 1, bus, max_i_ka=max_i_ka)
        pp.create_load(net, bus, load_mw, load_mw / 3)
    pp.create_sgens(net, [2, 3], pv_mw / 2, name=["near", "far"])
    return net


def town():
    """What real files have: two transformers in parallel with a tap and a 150° shift, a bus-bus
    switch, gaps in the numbering, cables, a tie open at one end, a shunt, storage and wind."""
    net = pp.create_empty_network(sn_mva=7)
    pp.create_bus(net, 110, index=100)
    pp.create_buses(net, 6, 20, index=[3, 5, 8, 13, 21, 34])
    pp.create_bus(net, 20, index=55, in_service=False)
    pp.create_ext_grid(net, 100, vm_pu=1.01)
    for _ in range(2):
        pp.create_transformer(net, 100, 3, "25 MVA 110/20 kV", tap_pos=-1)
    pp.create_switch(net, 3, 5, "b")
    for a, b, km in [(5, 8, 6), (8, 13, 9), (3, 21, 4), (21, 34, 5), (13, 34, 3), (34, 55, 1)]:
        line = pp.create_line(net, a, b, km, "NA2XS2Y 1x95 RM/25 12/20 kV", name=f"cable {a} {b}")
        if (a, b) in [(8, 13), (21, 34), (13, 34)]:
            pp.create_switch(net, b, line, "l", closed=(a, b) != (13, 34))
    pp.create_loads(net, [8, 13, 13, 34], [1.0, 0.5, 0.4, 0.8], q_mvar=0.2, scaling=0.9)
    pp.create_load(net, 21, 5, in_service=False)
    pp.create_sgens(net, [13, 34], [7.0, 3.0], type="PV", name=["field", "roofs"], scaling=0)
    pp.create_sgen(net, 21, 0.6, type="WP")
    pp.create_storage(net, 8, 0.2, 1)
    pp.create_shunt(net, 21, q_mvar=-0.3)
    return net


def random_net(seed, buses=7, ties=2, plants=3, sources=1, rated=False):
    """A random tree with open ties, which may run beside a line, and too much PV."""
    rng = np.random.default_rng(seed)
    net = bare_net(buses, sources=sources)
    ends = [(rng.integers(max(0, bus - 3), bus), bus) for bus in range(sources, buses)]
    ends += [rng.choice(np.arange(sources - 1, buses), 2, replace=False) for _ in range(ties)]
    for index, pair in enumerate(ends):
        r_ohm, x_ohm = rng.uniform(0.3, 2, 2) * min(1, 10 / buses)
        max_i_ka = rng.uniform(0.05, 0.15) if rated else 99999
        a, b = rng.permutation(pair)
        add_line(net, a, b, r_ohm, x_ohm, max_i_ka, in_service=index < buses - sources)
    load_mw = rng.uniform(0.3, 2, buses - sources) / buses
    pp.create_loads(net, range(sources, buses), load_mw, q_mvar=load_mw * rng.uniform(0, 0.5))
    if plants:
        pp.create_sgens(
            net, rng.integers(sources, buses, plants), rng.uniform(3, 9, plants) / plants
        )
    return net


def demand_of(feeder, factor=1.0):
    """P + jQ per bus, with the loads at `factor` times nominal."""
    return sum(
        scale * (table.p_mw + 1j * table.q_mvar) @ (table.bus[:, None] == feeder.buses)
        for scale, table in ((factor, feeder.loads), (1, feeder.others))
    )


def request_for(feeder, pv, load, weights=None):
    """One scenario of hourly steps. `pv` and `load` multiply capacity and nominal load."""
    pv, load = np.array(pv, float), np.array(load, float)
    demand_mva = np.array([demand_of(feeder, factor) for factor in load])[None]
    forecast = Forecast(
        probability=np.ones(1),
        step_h=np.ones(len(pv)),
        available_mw=np.outer(pv, feeder.plants.capacity_mw)[None],
        load_mw=demand_mva.real,
        load_mvar=demand_mva.imag,
    )
    weights = np.ones(len(feeder.plants)) if weights is None else np.array(weights, float)
    return PlanRequest(
        feeder, date(2024, 6, 1), forecast, weights, feeder.branches.normally_open_lines
    )


def set_open_lines(net, open_lines, first_bus=0):
    """For nets whose lines have no switches and no parallels."""
    opened = {frozenset(int(bus) - first_bus for bus in line.split("-")) for line in open_lines}
    ends = zip(net.line.from_bus, net.line.to_bus, strict=True)
    net.line["in_service"] = [frozenset(pair) not in opened for pair in ends]


def replayed_vm_pu(net, results, time, first_bus=0):
    """The voltages of a stored step in plain pandapower, in the order of the bus numbers."""
    net.load = net.load.iloc[:0]
    net.sgen = net.sgen[net.sgen["type"] == "WP"]
    for table, create in ((results.loads, pp.create_loads), (results.plants, pp.create_sgens)):
        rows = table[table.time == time]
        buses = rows.bus.to_numpy() - first_bus
        create(net, buses, rows.p_mw.to_numpy(), q_mvar=rows.q_mvar.to_numpy())
    pp.runpp(net, numba=False)
    return net.res_bus.vm_pu.dropna().sort_index().to_numpy()
