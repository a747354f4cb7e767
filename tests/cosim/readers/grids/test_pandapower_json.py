import json
import sys

import pandapower as pp
import pytest
from pandapower.control import ConstControl

from cosim import InputError
from cosim.readers.grids.sources import read_grid
from tests.grids import chain, town


def test_a_saved_net_opens_without_its_controllers(write):
    net = town()
    ConstControl(net, "load", "p_mw", 0)
    warnings = []
    read = read_grid(str(write("g.json", pp.to_json(net), "utf-8-sig")), warnings)
    assert ["controllers are not run" in warning for warning in warnings] == [True]
    assert read.line.length_km.tolist() == net.line.length_km.tolist()
    assert read.controller.empty


@pytest.mark.parametrize("inside_a_table", [False, True])
def test_a_file_cannot_have_a_module_imported(write, monkeypatch, tmp_path, inside_a_table):
    write("planted.py", "class Thing: ...")
    monkeypatch.syspath_prepend(tmp_path)
    document = json.loads(pp.to_json(chain()))
    thing = {"_module": "planted", "_class": "Thing", "_object": "{}"}
    if inside_a_table:
        table = json.loads(document["_object"]["bus"]["_object"])
        table["data"][0][0] = thing
        document["_object"]["bus"]["_object"] = json.dumps(table)
    else:
        document["_object"]["name"] = thing
    with pytest.raises(InputError, match="would import planted"):
        read_grid(str(write("g.json", json.dumps(document))))
    assert "planted" not in sys.modules


@pytest.mark.parametrize(
    ("text", "message"),
    [("{\n,", "line 2: not JSON"), ("[]", "not a pandapower"), ("[" * 5000, "not a pandapower")],
    ids=["broken", "a list", "nested"],
)
def test_other_files_are_refused(write, text, message):
    with pytest.raises(InputError, match=message):
        read_grid(str(write("g.json", text)))
