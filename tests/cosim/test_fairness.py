import numpy as np
import pytest

from cosim.fairness import Ledger


def ledger(available, delivered):
    return Ledger(np.array(available, float), np.array(delivered, float))


def test_a_worked_example_in_which_a_dark_plant_has_no_share():
    book = ledger([10, 4, 0], [10, 2, 0])
    assert book.jfi == pytest.approx(1.5**2 / (2 * 1.25))
    assert book.curtailed_share == pytest.approx(2 / 14)


def test_the_ends_of_the_range():
    assert ledger([1, 1, 1, 1], [1, 0, 0, 0]).jfi == 0.25
    assert ledger([1, 5], [0, 0]).jfi == ledger([1, 5], [1e-9, 0]).jfi == 1
    assert ledger([0, 0], [0, 0]).jfi is None
    assert Ledger.empty(0).curtailed_share is None


def test_a_failed_step_counts_on_neither_side():
    book = Ledger.from_steps(np.array([[4.0], [8.0]]), np.array([[2.0], [np.nan]]), step_h=0.25)
    assert (book.available_mwh[0], book.delivered_mwh[0]) == (1.0, 0.5)
