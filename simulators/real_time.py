"""Hosts the real-time controller, and runs the rounds in which a step settles."""

import numpy as np

from cosim.contracts import ControlRequest, Measurement, RealTimeController, Setpoints
from cosim.grid.feeder import Feeder

from .base import Simulator, Values
from .messages import decode, encode

SETTLED_SHARE = 1e-3
"""Settled: no plant would move by this share of its rating, or of the plants' mean output."""


class RealTimeHost(Simulator):
    """A round is: setpoints out, power flow, measurement back.

    The first round of a step works from the measurement of the step before, as in the paper.
    After switching or a divergence there is none to trust, so the host probes: it sends
    setpoints of its own until one set converges. A probe is no round and never a step's result.
    """

    MODEL = "RealTime"
    PARAMS = ("controller", "feeder", "max_rounds")
    INPUTS = ("available_mw", "weights", "open_lines", "measurement")
    OUTPUTS = ("setpoints", "control")
    TRIGGERS = ("measurement",)
    EVENTS = ("setpoints",)

    def setup(self, controller: RealTimeController, feeder: Feeder, max_rounds: int) -> None:
        self._controller, self._max_rounds = controller, max_rounds
        self._inverter_mva = feeder.plants.inverter_mva
        self._off = Setpoints(np.zeros(len(feeder.plants)), np.zeros(len(feeder.plants)))
        self._sent = self._converged = self._off
        self._measurement: Measurement | None = None
        self._probes: list[Setpoints] | None = None
        self._report: Values = {}
        self._now: tuple[int, int] | None = None

    def advance(self, day: int, step: int, inputs: Values) -> Values:
        # mosaik 3.6 keeps delivering an old measurement, so only the clock tells a new step.
        is_new, self._now = (day, step) != self._now, (day, step)
        if is_new:
            setpoints: Setpoints | None = self._open_step(inputs)
        elif inputs["measurement"] is None:
            setpoints = self._after_divergence(inputs)
        else:
            setpoints = self._after_measurement(decode(Measurement, inputs["measurement"]), inputs)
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
            return self._probe(self._converged, inputs)
        return self._round(self._ask(last, inputs))

    def _after_measurement(self, measurement: Measurement, inputs: Values) -> Setpoints | None:
        """The next setpoints, or None to end the step."""
        self._measurement = measurement
        self._converged = Setpoints(measurement.p_mw, measurement.q_mvar)
        report, setpoints = self._report, self._ask(measurement, inputs)
        report["infeasible"] = not setpoints.feasible
        if self._probes is not None:
            return self._round(setpoints)
        if report["rounds"] == 1:
            report["first_round_v_max_pu"] = float(measurement.vm_pu.max())
        report["settled"] = self._is_as_sent(setpoints)
        is_over = report["settled"] or report["rounds"] == self._max_rounds
        return None if is_over else self._round(setpoints)

    def _after_divergence(self, inputs: Values) -> Setpoints | None:
        self._measurement = None
        if self._probes is not None:
            return self._probes.pop() if self._probes else None
        if self._report["rounds"] == self._max_rounds:
            return None
        # Half way there, the controller gets a better linearisation than the one that misled it.
        good, bad = self._converged, self._sent
        return self._probe(
            Setpoints((good.p_mw + bad.p_mw) / 2, (good.q_mvar + bad.q_mvar) / 2), inputs
        )

    def _round(self, setpoints: Setpoints) -> Setpoints:
        self._probes = None
        self._report["rounds"] += 1
        return setpoints

    def _probe(self, first: Setpoints, inputs: Values) -> Setpoints:
        """If `first` diverges, no PV is tried, and then all of it."""
        self._probes = [Setpoints(np.array(inputs["available_mw"]), self._off.q_mvar), self._off]
        return first

    def _ask(self, measurement: Measurement, inputs: Values) -> Setpoints:
        available_mw, weights = np.array(inputs["available_mw"]), np.array(inputs["weights"])
        return self._controller.control(ControlRequest(measurement, available_mw, weights))

    def _is_as_sent(self, setpoints: Setpoints) -> bool:
        moved_mva = np.hypot(setpoints.p_mw - self._sent.p_mw, setpoints.q_mvar - self._sent.q_mvar)
        mean_mw = self._converged.p_mw.sum() / max(1, len(moved_mva))
        return bool(
            (moved_mva <= SETTLED_SHARE * np.minimum(self._inverter_mva, mean_mw) + 1e-7).all()
        )
