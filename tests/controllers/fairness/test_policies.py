"""Each policy against an example worked by hand."""

import numpy as np
import pytest

from cosim import Ledger, WeightRequest
from cosim.plugins.answers import checked_weights
from cosim.plugins.finding import find
from tests.grids import feeder_of, random_net

FEEDER = feeder_of(random_net(0, plants=4))


def day(available, delivered):
    available, delivered = np.array([available, delivered], float)
    return Ledger(available, delivered, available, available - delivered)


# Over both days the plants got all, a quarter and none of 8 MWh. The last had no sun.
DAYS = day([6, 6, 6, 0], [6, 1, 0, 0]), day([2, 2, 2, 0], [2, 1, 0, 0])


def weights(name, days_left=28, **options):
    request = WeightRequest(FEEDER, None, DAYS, DAYS[0] + DAYS[1], days_left, np.ones(4))
    return checked_weights(find("fairness", name)(**options).weights(request), request)


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("none", {}, [1, 1, 1, 1]),
        ("extra-objective", {}, [1, 1, 1, 1]),
        ("inverse", {}, [1, 4, 100, 1]),
        ("log", {}, [0.001, 1.3863, 4.6052, 0.001]),
        ("difference", {}, [0.001, 0.75, 1, 0.001]),
        # F is 28 days of yesterday's 2 MWh.
        ("shrinking", {}, [1, 64 / 58, 64 / 56, 1]),
        ("rolling", {}, [1, 38 / 32, 38 / 30, 1]),
        ("rolling", {"horizon_days": 5}, [1, 18 / 12, 18 / 10, 1]),
        ("rolling", {"days_left": 3}, [1, 14 / 8, 14 / 6, 1]),
        ("alpha-fair", {"alpha": 0}, [1, 1, 1, 1]),
        ("alpha-fair", {"alpha": 1}, [1, 4, 100, 1]),
        ("alpha-fair", {"alpha": 0.5}, [1, 2, 10, 1]),
        ("alpha-fair", {"alpha": 2}, [0.01, 0.16, 100, 0.01]),
    ],
)
def test_a_worked_example(name, options, expected):
    assert weights(name, **options) == pytest.approx(expected, rel=1e-4)
