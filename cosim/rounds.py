"""How a step settles. A round is: setpoints out, power flow, measurement back."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .arrays import Floats
from .contracts import Measurement, Setpoints
from .grid.feeder import Feeder
from .grid.inverter import clipped_count, feasible_output

SETTLED_SHARE = 1e-3
"""Settled: no plant would move by this share of its rating, or of the plants' mean output."""

Ask = Callable[[Measurement, Floats, int], Setpoints]
"""The controller, given a measurement, the available power that it knows of, and the round."""


@dataclass
class StepReport:
    rounds: int = 0
    settled: bool = False
    infeasible: bool = False
    clipped: int = 0
    first_round_v_max_pu: float | None = None


class Rounds:
    """The first round of a step works from the measurement of the step before, as in the paper.

    After switching or a divergence there is none to trust, so setpoints of our own are sent until
    one set converges. Such a probe is no round and never a step's result.
    """

    def __init__(self, feeder: Feeder, max_rounds: int) -> None:
        self._feeder, self._max_rounds = feeder, max_rounds
        self._off = Setpoints(*np.zeros((2, len(feeder.plants))))
        self.sent = self.converged = self._off
        self.measurement: Measurement | None = None
        self.report = StepReport()
        self._probes: list[Setpoints] | None = None

    def open_step(
        self, ask: Ask, open_lines: tuple[str, ...], available_mw: Floats, expected_mw: Floats
    ) -> Setpoints:
        """The controller is told `expected_mw`, and learns what the plants' output gives away."""
        self._ask, self._available_mw, self._known_mw = ask, available_mw, expected_mw
        self.report = StepReport()
        if self.measurement is None or self.measurement.open_lines != open_lines:
            return self._probe(self.converged)
        return self._round(*self._decide(self.measurement))

    def reply(self, measurement: Measurement | None) -> Setpoints | None:
        """Takes what the last setpoints did. Gives the next ones, or None to end the step."""
        self.note(measurement)
        if measurement is None:
            return self._after_divergence()
        at_its_limit = measurement.p_mw >= self._available_mw
        self._known_mw = np.where(at_its_limit, self._available_mw, self._known_mw)
        setpoints, clipped = self._decide(measurement)
        report = self.report
        report.infeasible = not setpoints.feasible
        if self._probes is not None:
            return self._round(setpoints, clipped)
        if report.rounds == 1:
            report.first_round_v_max_pu = float(measurement.vm_pu.max())
        report.settled = self._is_as_sent(setpoints)
        is_over = report.settled or report.rounds == self._max_rounds
        return None if is_over else self._round(setpoints, clipped)

    def note(self, measurement: Measurement | None) -> None:
        self.measurement = measurement
        if measurement is not None:
            self.converged = Setpoints(measurement.p_mw, measurement.q_mvar)

    def _decide(self, measurement: Measurement) -> tuple[Setpoints, int]:
        """What the inverters will do, and how many were asked for more than they were known to."""
        known_mw, rating_mva = self._known_mw, self._feeder.plants.inverter_mva
        asked = self._ask(measurement, known_mw, self.report.rounds)
        allowed = self._within_limits(asked.p_mw, asked.q_mvar, known_mw)
        clipped = clipped_count(
            allowed.p_mw - asked.p_mw, allowed.q_mvar - asked.q_mvar, rating_mva
        )
        if not np.array_equal(known_mw, self._available_mw):
            # A plant that is not curtailed follows the sun, whatever was forecast.
            p_mw = np.where(allowed.p_mw >= known_mw * (1 - 1e-9), np.inf, allowed.p_mw)
            allowed = self._within_limits(p_mw, allowed.q_mvar, self._available_mw)
        return Setpoints(allowed.p_mw, allowed.q_mvar, asked.feasible), clipped

    def _within_limits(self, p_mw: Floats, q_mvar: Floats, available_mw: Floats) -> Setpoints:
        rating_mva, zeta = self._feeder.plants.inverter_mva, self._feeder.max_q_per_p
        return Setpoints(*feasible_output(p_mw, q_mvar, available_mw, rating_mva, zeta))

    def _after_divergence(self) -> Setpoints | None:
        if self._probes is not None:
            return self._send(self._probes.pop()) if self._probes else None
        if self.report.rounds == self._max_rounds:
            return None
        # Half way there, the controller gets a better linearisation than the one that misled it.
        good, bad = self.converged, self.sent
        return self._probe(Setpoints((good.p_mw + bad.p_mw) / 2, (good.q_mvar + bad.q_mvar) / 2))

    def _round(self, setpoints: Setpoints, clipped: int) -> Setpoints:
        self._probes = None
        self.report.rounds += 1
        self.report.clipped = clipped
        return self._send(setpoints)

    def _probe(self, first: Setpoints) -> Setpoints:
        """If `first` diverges, no PV is tried, and then all of it."""
        self._probes = [Setpoints(self._available_mw, self._off.q_mvar), self._off]
        return self._send(self._within_limits(first.p_mw, first.q_mvar, self._available_mw))

    def _send(self, setpoints: Setpoints) -> Setpoints:
        self.sent = setpoints
        return setpoints

    def _is_as_sent(self, setpoints: Setpoints) -> bool:
        moved_mva = np.hypot(setpoints.p_mw - self.sent.p_mw, setpoints.q_mvar - self.sent.q_mvar)
        mean_mw = self.converged.p_mw.sum() / max(1, len(moved_mva))
        scale_mva = np.minimum(self._feeder.plants.inverter_mva, mean_mw)
        return bool((moved_mva <= SETTLED_SHARE * scale_mva + 1e-7).all())
