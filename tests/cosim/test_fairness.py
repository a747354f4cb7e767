import numpy as np
import pandapower as pp
import pytest

from cosim.fairness import Ledger, book
from tests.grids import chain, feeder_of


def ledger(available, delivered):
    available, delivered = np.array([available, delivered], float)
    return Ledger(available, delivered, available, available - delivered)


def test_a_worked_example_in_which_a_dark_plant_has_no_share():
    books = ledger([10, 4, 0], [10, 2, 0])
    assert books.jfi == pytest.approx(1.5**2 / (2 * 1.25))
    assert books.curtailed_share == pytest.approx(2 / 14)


def test_the_ends_of_the_range():
    assert ledger([1, 1, 1, 1], [1, 0, 0, 0]).jfi == 0.25
    assert ledger([1, 5], [0, 0]).jfi == ledger([1, 5], [1e-9, 0]).jfi == 1
    assert ledger([0, 0], [0, 0]).jfi is None
    assert Ledger.empty(0).curtailed_share is None


@pytest.mark.parametrize("seed", range(5))
def test_gini_is_half_the_mean_difference_over_the_mean(seed):
    share = np.random.default_rng(seed).uniform(0, 1, 9)
    expected = np.abs(share[:, None] - share).mean() / 2 / share.mean()
    assert ledger([*np.ones(9), 0], [*share, 0]).gini == pytest.approx(expected)


def test_a_failed_step_counts_on_neither_side():
    available, p = np.array([[4.0, 4], [8, 8]]), np.array([[2.0, 4], [np.nan, np.nan]])
    day = book(feeder_of(chain()), "available", 0.25, available, p, np.zeros((2, 3)))
    assert (day.available_mwh[0], day.delivered_mwh[0], day.share[0]) == (1.0, 0.5, 0.5)


@pytest.mark.parametrize(
    ("basis", "share"),
    [
        ("available", [1 / 2, 3 / 4, 1 / 2]),
        # 8 MW from 5 MW installed is 1.6 a MW. The losses per MW are 0.5, 0.5 and 1.
        ("capacity", [1 - 0.5 / 1.6, 1 - 0.5 / 1.6, 1 - 1 / 1.6]),
        # Bus 2 uses 1.5 of its 2 MW, so all that it could export is lost. Bus 3 uses half.
        ("export", [0, 1 / 2, 0]),
    ],
)
def test_what_is_shared(basis, share):
    net = chain(pv_mw=4)
    pp.create_sgen(net, 3, 1.0, name="third")
    available, p, load = np.array([[[2.0, 4, 2]], [[1, 3, 1]], [[9, 1.5, 3]]])
    day = book(feeder_of(net), basis, 1.0, available, p, load)
    assert day.share == pytest.approx(share)
    assert day.curtailed_share == 3 / 8
