import numpy as np
import pytest

from cosim import InputError
from cosim.readers.layout import Layout
from cosim.readers.plants import read_plants

BUSES = np.arange(1, 34)


def test_empty_optional_cells_take_their_defaults(write):
    text = "name,bus,capacity_mw,inverter_mva,tilt_deg,owner\n007,5,0.5,,,Ann\nNA,6,1,0.8,10,\n"
    warnings = []
    plants = read_plants(str(write("p.csv", text)), BUSES, warnings)
    assert "column 'owner' is ignored" in warnings[0]
    assert plants.names == ("007", "NA")
    assert plants.inverter_mva.tolist() == [0.5, 0.8]
    assert plants.tilt_deg.tolist() == [30, 10]


def test_every_mistake_is_listed(write):
    text = "name,bus,capacity_mw,tilt,azimuth_deg\na,0,0.5,10,180\na,5.5,-1,10,-90\n,7,1,10,0\n"
    with pytest.raises(InputError) as caught:
        read_plants(str(write("p.csv", text)), BUSES, [])
    expected = [
        "column 'tilt' is not known. Did you mean 'tilt_deg'?",
        "line 4: name '' is empty",
        "line 3: name 'a' appears twice",
        "line 2: bus '0' is not in service in the grid. Use its bus numbers, 1 to 33. Likewise",
        "line 3: capacity_mw '-1' is negative",
        "line 3: azimuth_deg '-90' is not from 0 to 360",
    ]
    for part, problem in zip(expected, caught.value.problems, strict=True):
        assert part in problem


def test_other_headers_and_kilowatts(write):
    path = write(
        "p.csv", "Anlagen\nName;Knoten;Capacity (kWp);Tilt (°)\nMüller;5;12,5;20\n", "cp1252"
    )
    plants = read_plants(Layout(file=str(path), columns={"bus": "Knoten"}), BUSES, [])
    assert (plants.names, plants.bus.tolist()) == (("Müller",), [5])
    assert (plants.capacity_mw.tolist(), plants.tilt_deg.tolist()) == ([0.0125], [20])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,bus,capacity_mw\na,2,1\nb,3,1\nTotal,5,2\n", "line 4: .* a row of sums"),
        ("name,bus,capacity\na,2,1\n", 'no column .capacity_mw.* capacity_mw = "capacity"'),
    ],
)
def test_tables_that_could_be_misread(write, text, message):
    with pytest.raises(InputError, match=message):
        read_plants(str(write("p.csv", text)), BUSES, [])
