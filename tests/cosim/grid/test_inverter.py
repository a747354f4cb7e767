import numpy as np
import pytest

from cosim.grid.inverter import feasible_output, inscribed_polygon

ZETA = np.tan(np.arccos(0.95))


def test_any_request_ends_inside_the_limits_and_a_legal_one_is_kept():
    rng = np.random.default_rng(0)
    asked_p, asked_q, available, rating = rng.uniform([-1, -1, 0, 0.1], [2, 1, 1.5, 1], (5000, 4)).T
    asked_p[:3] = asked_q[2:5] = [np.nan, np.inf, -np.inf]

    def legal(p, q):
        inside = np.hypot(p, q) <= rating + 1e-12
        return (p >= 0) & (p <= available) & (np.abs(q) <= ZETA * p + 1e-12) & inside

    p, q = feasible_output(asked_p, asked_q, available, rating, ZETA)
    assert legal(p, q).all()
    kept = legal(asked_p, asked_q)
    assert kept.sum() > 20
    np.testing.assert_array_equal([p[kept], q[kept]], [asked_p[kept], asked_q[kept]])


@pytest.mark.parametrize("power_factor", [1.0, 0.95, 0.8, 0.1])
def test_the_polygon_lies_just_inside_the_disc_and_allows_full_power(power_factor):
    per_p, per_q = inscribed_polygon(np.tan(np.arccos(power_factor)))
    angle = np.linspace(0, np.arccos(power_factor), 1000)[:, None]
    radius = 1 / (per_p * np.cos(angle) + per_q * np.sin(angle)).max(axis=1)
    assert radius[0] == pytest.approx(1, abs=1e-12)
    assert 0.99965 <= radius.min() <= radius.max() <= 1 + 1e-12
