import numpy as np
import pandapower as pp
import pytest

from cosim import InputError
from cosim.grid.lines import select_lines
from cosim.grid.nets.conversion import network_of
from cosim.grid.nets.elements import own_plants
from tests.grids import add_line, chain, town


def test_what_the_town_holds():
    network, plants = network_of(town()), own_plants(town())
    branches = network.branches
    assert network.buses.tolist() == [3, 5, 8, 13, 21, 34, 100]
    assert network.node_count == 6
    assert branches.labels == ("5-8", "8-13", "3-21", "21-34", "13-34", "100-3#1", "100-3#2")
    assert branches.switchable.tolist() == [False, True, False, True, True, False, False]
    assert branches.normally_open_lines == ("13-34",)
    np.testing.assert_allclose(branches.i_max_pu[-1], 25)
    np.testing.assert_allclose(branches.i_max_pu[0], np.sqrt(3) * 20 * 0.252)
    assert network.others.p_mw.tolist() == [0.2, -0.6]
    assert network.loads.p_mw.sum() == pytest.approx(0.9 * 2.7)
    assert (plants.names, plants.capacity_mw.tolist()) == (("field", "roofs"), [7, 3])


def test_everything_unsupported_is_named_at_once():
    net = chain()
    pp.create_asymmetric_load(net, 2, 0.1)
    net.load.loc[1, "const_z_p_percent"] = 30
    net.load.loc[2, "p_mw"] = np.nan
    net.ext_grid["in_service"] = False
    with pytest.raises(InputError) as caught:
        network_of(net)
    starts = sorted(problem[:14] for problem in caught.value.problems)
    assert starts == ["asymmetric_loa", "load 1: only c", "load 2: p_mw, ", "the grid has n"]


def test_a_line_without_impedance_is_named():
    net = chain()
    net.line.loc[1, "length_km"] = 0
    with pytest.raises(InputError, match="branch 1-2 has an impedance that is zero"):
        network_of(net)


def test_lines_go_by_their_buses_in_either_order_or_by_name():
    net = chain()
    add_line(net, 2, 1, name="spare", in_service=False)
    branches = network_of(net).branches

    def chosen(*references):
        return np.flatnonzero(select_lines(branches, references)).tolist()

    assert chosen("3-2") == chosen("2-3") == [2]
    assert chosen("1-2") == [1, 3]
    assert chosen("1-2#2") == chosen("spare") == [3]
    with pytest.raises(InputError, match=r"(?s)no line '0-3'.*0-1, 2-3.*Did you mean 'spare'"):
        chosen("0-3", "spear")


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda net: pp.create_bus(net, 20, index=60), "bus 60 has no branch"),
        (lambda net: net.switch.replace({"element": {1: 99}}, inplace=True), "switch 1: its line"),
        (lambda net: net.update(f_hz=np.nan), "f_hz is nan"),
        (
            lambda net: net.line.replace({"c_nf_per_km": {216: np.nan}}, inplace=True),
            "lacks a value",
        ),
        (lambda net: net.switch.replace({"bus": {13: 21}}, inplace=True), "no end of its line"),
        (lambda net: net.bus.replace({"vn_kv": {20: 20_000}}, inplace=True), "kV, not V"),
        (lambda net: net.ext_grid.replace(1.01, 110, inplace=True), "ext_grid 0: vm_pu"),
        (lambda net: net.load.rename(index={1: 0}, inplace=True), "load 0: this index is used"),
        (lambda net: net.line.pop("to_bus"), "line table lacks the column to_bus"),
        (lambda net: net.update(load=net.load.assign(in_service="no")), "column of booleans"),
        (lambda net: pp.create_impedance(net, 8, 21, 1, 1, 1, rtf_pu=2), "two directions"),
        (lambda net: pp.create_xward(net, 8, 0, 0, 0, 0, 1, 1, 1), "xward 0: it is not"),
        (lambda net: pp.set_user_pf_options(net, distributed_slack=True), "distributed_slack"),
    ],
)
def test_damage_is_named(damage, message):
    net = town()
    damage(net)
    with pytest.raises(InputError, match=message):
        network_of(net)
