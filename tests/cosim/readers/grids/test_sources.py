import sys

import pandapower as pp
import pytest
from pandapower.control import ConstControl

from cosim import InputError, limits
from cosim.readers.grids.sources import read_grid
from cosim.scenario.inputs import read_inputs
from tests.grids import chain


def test_a_net_object_is_copied_without_its_controllers():
    net, warnings = chain(), []
    ConstControl(net, "load", "p_mw", 0)
    copied = read_grid(net, warnings)
    copied.load["p_mw"] *= 2
    assert (net.load.p_mw.tolist(), copied.load.p_mw.tolist()) == ([0.3] * 3, [0.6] * 3)
    assert (len(net.controller), len(copied.controller), len(warnings)) == (1, 0, 1)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("case33", "Did you mean 'case33bw'"),
        ("grid.p", "pickle can run any code"),
        ("grid.raw", "Give a pandapower .json or .xlsx, a MATPOWER .m"),
        ("absent.xlsx", "does not exist"),
    ],
)
def test_what_is_no_grid_gets_a_cure(source, message):
    with pytest.raises(InputError, match=message):
        read_grid(source)


def test_a_simbench_code_needs_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "simbench", None)
    with pytest.raises(InputError, match=r"pip install 'fair-cosim\[simbench\]'"):
        read_grid("1-MV-rural--2-sw")


def test_a_misspelt_simbench_code():
    pytest.importorskip("simbench")
    with pytest.raises(InputError, match="Did you mean '1-MV-rural--2-sw'"):
        read_grid("1-MV-rurl--2-sw")


def test_a_file_past_the_size_limit_is_not_opened(tmp_path):
    with (tmp_path / "huge.json").open("wb") as file:
        file.truncate((limits.MAX_FILE_MB + 1) * 10**6)
    with pytest.raises(InputError, match="holds 501 MB, and the limit is 500 MB"):
        read_grid("huge.json")


def test_a_grid_past_the_bus_limit():
    net = chain()
    pp.create_buses(net, limits.MAX_BUSES - 3, 10)
    with pytest.raises(InputError, match="has 20,001 buses, and the limit is 20,000"):
        read_inputs({"grid": {"source": net}}, {})
