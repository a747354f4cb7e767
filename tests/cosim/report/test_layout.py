import json

import numpy as np
import pandapower as pp
import pytest

from cosim.report.grid_file import read_grid_file
from cosim.report.layout import feeder_layout, tidy_tree
from tests.grids import chain


@pytest.mark.parametrize("seed", range(5))
def test_no_two_parts_of_a_tidy_forest_overlap(seed):
    rng = np.random.default_rng(seed)
    lines = [(int(rng.integers(max(0, bus - 9), bus)), bus) for bus in range(2, 300)]
    cells, parent = tidy_tree(lines, [0, 1])
    assert parent == {bus: up for up, bus in lines}
    owner = {cell: bus for bus, cell in cells.items()}
    assert len(owner) == 300
    for up, bus in lines:
        (x, y), (next_x, next_y) = cells[up], cells[bus]
        assert next_x == x + 1
        for row in range(min(y, next_y), max(y, next_y) + 1):
            assert owner.setdefault((x, row), up) == up


@pytest.mark.parametrize(
    ("places", "is_used"),
    [
        ([(0, 0), (0, 10), (10, 10), (20, 20)], True),
        ([(0, 0), (0, 10), (10, 10), None], False),
        ([(0, 0)] * 4, False),
        ([(0, 0), (0, 1), (1, 1), (1e6, 1e6)], False),
        ([(0, 0), (10, 10), (10, 0), (0, 10)], False),
    ],
    ids=["good", "incomplete", "placeholders", "stray bus", "tangled"],
)
def test_geodata_is_used_when_it_makes_a_map(altered, places, is_used):
    run, net = altered("run"), chain()
    net.bus["geo"] = [place and json.dumps({"coordinates": place}) for place in places]
    pp.to_json(net, run.path / "grid.json")
    layout = feeder_layout(read_grid_file(run), run.branches, 1000)
    assert layout.sources == [0]
    (x0, y0), (x1, y1) = layout.buses[0], layout.buses[1]
    assert (x1 == x0 and y1 < y0) if is_used else (x1 > x0 and y1 == y0)
