import pandapower as pp
import pytest

from tests.grids import add_line, bare_net


@pytest.fixture
def ring(scenario_on, daily):
    """0-1-2-3-4-0, open at 3-4, with a plant at 2 and at 3. Each topology favours one of them."""
    net = bare_net(5)
    for a, b, r_ohm in ((0, 1, 1), (1, 2, 1.5), (2, 3, 1), (3, 4, 3), (4, 0, 3)):
        add_line(net, a, b, r_ohm, in_service=(a, b) != (3, 4))
    pp.create_loads(net, [1, 2, 3], 0.2)
    pp.create_sgens(net, [2, 3], [3.0, 4.0], name=["near", "far"])
    pv = {"profile": daily("pv.csv", [0, 1, 0.7, 0]), "min_power_factor": 1}
    return scenario_on(net, pv=pv, grid={"switchable": ["2-3", "3-4"]}, time={"days": 2})
