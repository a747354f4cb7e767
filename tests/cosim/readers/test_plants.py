import numpy as np
import pytest

from cosim import InputError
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
