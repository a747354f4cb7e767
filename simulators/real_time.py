"""Hosts the real-time controller, and runs the rounds in which a step settles."""

import numpy as np

from cosim.contracts import ControlRequest, Measurement, RealTimeController, Setpoints
from cosim.grid.feeder import Feeder

from .base import Simulator, Values
from .messages import decode, encode

SETTLED_SHARE = 1e-3
"""A step has settled once no setpoint would move by this share of its inverter's rating."""


class RealTimeHost(Simulator):
    """A round is: setpoints out, power flow, measurement back.

    The first round of a step works from the measurement of the step before, as in the paper.
    If today's topology has not been measured yet, the host first asks for that with the old
    setpoints. This probe is no round.
    """

    MODEL = "RealTime"
    PARAMS = ("controller", "feeder", "max_rounds")
    INPUTS = ("available_mw", "weights", "open_lines", "measurement")
    OUTPUTS = ("setpoints", "control")
    TRIGGERS = ("measurement",)
    EVENTS = ("setpoints",)

    def setup(self, controller: RealTimeController, feeder: Feeder, max_rounds: int) -> None:
        self._controller, self._max_rounds = controller, max_rounds
        self._tolerance_mva = SETTLED_SHARE * feeder.plants.inverter_mva
        self._off = Setpoints(np.zeros(len(feeder.plants)), np.zeros(len(feeder.plants)))
        self._sent = self._off
        self._measurement: Measurement | None = None
        self._report: Values = {}
        self._now: tuple[int, int] | None = None

    def advance(self, day: int, step: int, inputs: Values) -> Values:
        # mosaik 3.6 keeps delivering an old measurement, so only the clock tells a new step.
        is_new, self._now = (day, step) != self._now, (day, step)
        setpoints = self._open_step(inputs) if is_new else self._answer(inputs)
        if setpoints is None:
            return {"control": dict(self._report)}
        self._sent = setpoints
        return {"control": dict(self._report), "setpoints": encode(setpoints)}

    def _open_step(self, inputs: Values) -> Setpoints:
        self._report = {
            "rounds": 0,
            "settled": False,
            "infeasible": False,
            "first_round_v_max_pu": None,
        }
        last = self._measurement
        if last is None or last.open_lines != tuple(inputs["open_lines"]):
            return self._sent
        self._report["rounds"] = 1
        return self._ask(last, inputs)

    def _answer(self, inputs: Values) -> Setpoints | None:
        """The next round's setpoints, or None to end the step."""
        report = self._report
        if inputs["measurement"] is None:
            self._sent = self._off  # A probe must not repeat what has just diverged.
            return None
        self._measurement = decode(Measurement, inputs["measurement"])
        if report["rounds"] == 1:
            report["first_round_v_max_pu"] = float(self._measurement.vm_pu.max())
        setpoints = self._ask(self._measurement, inputs)
        report["infeasible"] = not setpoints.feasible
        report["settled"] = report["rounds"] > 0 and self._is_as_sent(setpoints)
        if report["settled"] or report["rounds"] == self._max_rounds:
            return None
        report["rounds"] += 1
        return setpoints

    def _ask(self, measurement: Measurement, inputs: Values) -> Setpoints:
        available_mw, weights = np.array(inputs["available_mw"]), np.array(inputs["weights"])
        return self._controller.control(ControlRequest(measurement, available_mw, weights))

    def _is_as_sent(self, setpoints: Setpoints) -> bool:
        moved_mva = np.hypot(setpoints.p_mw - self._sent.p_mw, setpoints.q_mvar - self._sent.q_mvar)
        return bool((moved_mva <= self._tolerance_mva).all())
