import numpy as np

from cosim import plugins
from cosim.fairness import Ledger

LEDGER = Ledger(np.array([8.0, 8, 8, 0]), np.array([8.0, 2, 0, 0]))


def weights(name):
    return plugins.find("fairness", name)(None, None).weights(LEDGER).tolist()


def test_none_gives_no_feedback():
    assert weights("none") == [1, 1, 1, 1]


def test_inverse_is_bounded_and_neutral_for_a_dark_plant():
    assert weights("inverse") == [1, 4, 100, 1]
