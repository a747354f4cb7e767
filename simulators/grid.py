"""The AC grid, with its switches and its inverters' limits."""

import numpy as np
from pandapower import pandapowerNet

from cosim.contracts import Measurement, Setpoints
from cosim.grid.feeder import Feeder
from cosim.grid.inverter import feasible_output
from cosim.grid.power_flow import PowerFlow

from .base import Simulator, Values
from .messages import decode, encode

CLIPPED_SHARE = 1e-5
"""A cut smaller than this share of an inverter's rating is a solver's rounding."""


class GridSimulator(Simulator):
    """Solves once for every set of setpoints. After a diverged power flow all outputs are None."""

    MODEL = "Grid"
    PARAMS = ("net", "feeder")
    INPUTS = ("open_lines", "load_mw", "load_mvar", "available_mw", "setpoints")
    OUTPUTS = ("measurement", "vm_pu", "p_mw", "q_mvar", "losses_mw", "loading_pu", "clipped")
    TRIGGERS = ("setpoints",)
    EVENTS = ("measurement",)

    def setup(self, net: pandapowerNet, feeder: Feeder) -> None:
        self._feeder, self._power_flow = feeder, PowerFlow(net, feeder)

    def advance(self, day: int, step: int, inputs: Values) -> Values:
        asked, inverter_mva = (
            decode(Setpoints, inputs["setpoints"]),
            self._feeder.plants.inverter_mva,
        )
        p_mw, q_mvar = feasible_output(
            asked.p_mw,
            asked.q_mvar,
            np.array(inputs["available_mw"]),
            inverter_mva,
            self._feeder.max_q_per_p,
        )
        open_lines = tuple(inputs["open_lines"])
        self._power_flow.switch(open_lines)
        load_mw, load_mvar = np.array(inputs["load_mw"]), np.array(inputs["load_mvar"])
        state = self._power_flow.solve(load_mw, load_mvar, p_mw, q_mvar)
        if state is None:
            return dict.fromkeys(self.OUTPUTS)

        measurement = encode(Measurement(open_lines, state.vm_pu, state.va_degree, p_mw, q_mvar))
        obeyed = np.hypot(p_mw - asked.p_mw, q_mvar - asked.q_mvar) <= CLIPPED_SHARE * inverter_mva
        return {
            "measurement": measurement,
            **{name: measurement[name] for name in ("vm_pu", "p_mw", "q_mvar")},
            "losses_mw": state.losses_mw,
            "loading_pu": state.loading_pu,
            "clipped": int((~obeyed).sum()),
        }
