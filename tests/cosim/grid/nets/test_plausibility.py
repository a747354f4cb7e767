import pytest

from cosim import InputError
from cosim.grid.nets.plausibility import doubts_about_units
from tests.grids import chain, feeder_of, town


def doubts(net):
    return " ".join(doubts_about_units(net, feeder_of(net)))


def test_sound_grids_raise_no_doubt():
    assert doubts(town()) == doubts(chain(pv_mw=20)) == ""


@pytest.mark.parametrize(("table", "column"), [("load", "p_mw"), ("line", "length_km")])
def test_a_factor_of_1000_is_refused(table, column):
    net = chain()
    net[table][column] *= 1000
    with pytest.raises(InputError, match=r"no power flow.*not kW.*not m"):
        doubts(net)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"load_mw": 9}, "no power flow at its nominal load of 27 MW"),
        ({"max_i_ka": 0.005}, "% of its rating"),
        ({"pv_mw": 4000}, "4,000 MW is far beyond"),
    ],
)
def test_what_may_yet_run_gets_a_warning(keys, message):
    assert message in doubts(chain(**keys))
