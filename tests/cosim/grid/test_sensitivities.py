import numpy as np
import pandapower as pp
import pytest

from cosim.grid.models import AcPoint
from cosim.grid.sensitivities import AcModel
from cosim.readers.grids.sources import read_grid
from tests.grids import feeder_of, random_net, set_open_lines, town


def case33(open_lines):
    net = read_grid("case33bw")
    pp.create_sgens(net, [7, 18, 31], 0.8, q_mvar=-0.1)
    set_open_lines(net, open_lines.split())
    return net


def sunny_town():
    net = town()
    net.sgen["scaling"] = 1.0
    return net


def town_with_generators():
    """One holds the voltage at bus 8, and another is the source."""
    net = sunny_town()
    net.ext_grid["in_service"] = False
    pp.create_gen(net, 100, 0, vm_pu=1.01, slack=True)
    pp.create_gen(net, 8, 0.5, vm_pu=1.04)
    pp.create_ward(net, 21, 0.2, 0.1, 0.3, 0.1)
    pp.create_motor(net, 13, 0.2, 0.85)
    return net


NETS = {
    "normal": lambda: case33("21-8 9-15 12-22 18-33 25-29"),
    "day 1": lambda: case33("19-20 28-29 32-33 21-8 9-15"),
    "paper": lambda: case33("28-29 21-8 9-15 12-22 32-33"),
    "two sources": lambda: random_net(1, buses=9, sources=2),
    "town": sunny_town,
    "generators": town_with_generators,
}


def solved(net, feeder):
    """|V| per bus, and the per-unit current at both ends of the closed branches."""
    pp.runpp(net, numba=False, tolerance_mva=1e-10)
    branches, currents = feeder.branches, []
    for branch in np.flatnonzero(branches.normally_closed):
        table, ends = ("line", "from to") if branches.is_line[branch] else ("trafo", "hv lv")
        element = branches.element[branch]
        for end in ends.split():
            vn_kv = net.bus.vn_kv[net[table].at[element, f"{end}_bus"]]
            currents.append(net[f"res_{table}"].at[element, f"i_{end}_ka"] * np.sqrt(3) * vn_kv)
    return np.concatenate([net.res_bus.vm_pu[feeder.buses], currents])


@pytest.mark.parametrize("name", NETS)
def test_derivatives_equal_finite_differences_of_pandapower(name):
    net = NETS[name]()
    feeder = feeder_of(net)
    model = AcModel(feeder, feeder.branches.normally_closed)
    base = solved(net, feeder)
    measured = net.res_bus.loc[feeder.buses]
    voltage = model.node_voltages_pu(measured.vm_pu.to_numpy(), measured.va_degree.to_numpy())
    current, model.i_max_pu = model.currents_pu(voltage), np.ones_like(model.i_max_pu)
    point = AcPoint(feeder, model, voltage)
    analytic = point.slopes(np.arange(len(feeder.buses)), np.arange(len(current)), np.sign(current))

    numeric, step = [], 1e-4
    for column in ("p_mw", "q_mvar"):
        for plant in range(len(feeder.plants)):
            sides = []
            for change in (step, -2 * step, step):
                net.sgen.loc[plant, column] += change
                sides.append(solved(net, feeder) if len(sides) < 2 else None)
            numeric.append((sides[0] - sides[1]) / (2 * step))

    buses, numeric = len(feeder.buses), np.transpose(numeric)
    np.testing.assert_allclose(np.abs(current), base[buses:], atol=1e-7)
    np.testing.assert_allclose(analytic[:buses], numeric[:buses], atol=1e-7)
    np.testing.assert_allclose(analytic[buses:], numeric[buses:], atol=1e-5)
    assert analytic[:buses].max() > 0.005
    change = np.random.default_rng(0).normal(size=numeric.shape[1])
    vm_pu, loading_pu = point.predicted(change)
    forwards = np.append(vm_pu, (loading_pu * np.sign(current).conj()).real)
    np.testing.assert_allclose(forwards, base + numeric @ change, atol=1e-4)
