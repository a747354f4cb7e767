import json
import sys

import pandapower as pp
import pandas as pd
import pytest
from pandapower.io_utils import to_dict_of_dfs

from cosim import InputError
from cosim.readers.grids.sources import read_grid
from tests.grids import town


@pytest.fixture
def sheets():
    """As `pandapower.to_excel` lays them out. That function itself needs xlsxwriter."""
    net = town()
    net.bus.loc[8, "geo"] = '{"coordinates": [1, 2], "type": "Point"}'
    tables = to_dict_of_dfs(net, include_std_types=False, include_empty_tables=False)
    return {name: table.astype(object) for name, table in tables.items()}


def read(sheets, warnings=None):
    with pd.ExcelWriter("g.xlsx", engine="openpyxl") as writer:
        for name, table in sheets.items():
            table.to_excel(writer, sheet_name=name)
    return read_grid("g.xlsx", warnings)


def test_a_workbook_edited_by_hand_gives_the_same_power_flow(sheets):
    sheets["load"].loc[4, "in_service"] = " False"
    sheets["load"].loc[0, "p_mw"] = "1.0"
    sheets["line"] = sheets["line"].reindex([0, 1, None, 2, 3, 4, 5])
    sheets["Trafo "] = sheets.pop("trafo").rename(columns={"tap_pos": "Tap pos"})
    net, original = read(sheets), town()
    for each in net, original:
        pp.runpp(each, numba=False)
    pd.testing.assert_frame_equal(net.res_bus, original.res_bus.sort_index(), check_like=True)
    assert json.loads(net.bus.geo[8])["coordinates"] == [1, 2]


def test_cells_that_would_be_misread_are_named(sheets):
    sheets["load"].loc[1, ["in_service", "p_mw", "bus"]] = None, "0,5", 13.5
    with pytest.raises(InputError) as caught:
        read(sheets)
    assert [problem.split(" is not")[0] for problem in caught.value.problems] == [
        f"g.xlsx, sheet load: {column} of element 1" for column in ("bus", "p_mw", "in_service")
    ]


def test_a_workbook_cannot_have_a_module_imported(sheets, write, monkeypatch, tmp_path):
    write("planted_in_excel.py", "class Thing: ...")
    monkeypatch.syspath_prepend(tmp_path)
    thing = json.dumps({"_module": "planted_in_excel", "_class": "Thing", "_object": "{}"})
    sheets["controller"] = sheets["notes"] = pd.DataFrame({"object": [thing]})
    sheets["bus"] = sheets["bus"].assign(geo=thing, recycle=thing, q_min_characteristic=thing)
    warnings = []
    assert len(read(sheets, warnings).bus) == 8
    assert "controllers are not run" in warnings[0]
    assert "the sheet notes is no part of a net" in warnings[1]
    assert "planted_in_excel" not in sys.modules

    with pytest.raises(Exception, match=r"."):  # pandapower's own reader does import it.
        pp.from_excel("g.xlsx")
    assert sys.modules.pop("planted_in_excel")


def test_the_size_limit_holds_for_what_is_unpacked(sheets, monkeypatch, tmp_path):
    read(sheets)
    monkeypatch.setattr(
        "cosim.readers.text.MAX_FILE_MB", 1.5e-6 * (tmp_path / "g.xlsx").stat().st_size
    )
    with pytest.raises(InputError, match="the limit is"):
        read_grid("g.xlsx")


def test_other_files_are_refused(write):
    with pytest.raises(InputError, match="lacks the sheet"):
        read({"meters": pd.DataFrame({"kW": [1]})})
    with pytest.raises(InputError, match="not an Excel workbook"):
        read_grid(str(write("text.xlsx", "bus,vn_kv")))
