"""Hosts the real-time controller."""

from datetime import datetime
from typing import Any

import numpy as np

from cosim.arrays import Floats
from cosim.contracts import ControlRequest, Measurement, Setpoints
from cosim.errors import InputError, some_of
from cosim.plugins.answers import checked_setpoints
from cosim.rounds import Rounds

from .base import Model, Simulator, Values, bus_entities, plant_entities
from .messages import decode, encode

_VOLTAGES = ("Vm[pu]", "Va[deg]")
_POWERS = ("P_gen[MW]", "Q_gen[MVar]")


class RealTimeHost(Simulator):
    """Measurements come whole from our grid, or bus by bus from another."""

    MODEL = Model(
        "RealTime",
        inputs=("available_mw", "weights", "disparity_mw", "open_lines", "measurement"),
        outputs=("setpoints", "control", "records", "state"),
        triggers=("measurement",),
        events=("setpoints",),
        params=("state",),
    )
    CHILDREN = (
        Model("Plant", outputs=_POWERS, events=_POWERS),
        Model("Bus", inputs=_VOLTAGES, triggers=_VOLTAGES),
    )

    def setup(self, state: Values | None = None) -> None:
        self._controller, settings = (
            self.inputs.plugins["real_time"],
            self.inputs.settings.real_time,
        )
        assert settings.max_rounds is not None
        self._rounds = Rounds(self.feeder, settings.max_rounds)
        self._persists = settings.available == "persistence"
        self._available_mw: Floats | None = None
        self._now: tuple[int, int] | None = None
        self._is_waiting = False
        if state:
            self._available_mw = np.array(state["available_mw"], dtype=float)
            self._rounds.converged = decode(Setpoints, state["converged"])
            self._rounds.measurement = state["measured"] and decode(Measurement, state["measured"])
            self._controller.restore(state["plugin"], "on resuming")

    def elements(self, model: str) -> dict[Any, Values]:
        return plant_entities(self.inputs) if model == "Plant" else bus_entities(self.feeder.buses)

    def advance(self, day: int, step: int, inputs: Values) -> dict[Any, Any]:
        # mosaik 3.6 keeps delivering an old measurement, so only the clock tells a new step.
        is_new, self._now = (day, step) != self._now, (day, step)
        setpoints: Setpoints | None
        if is_new:
            if self._is_waiting:  # The grid answers a step late, so each step has one round.
                self._rounds.note(self._measurement(inputs))
            setpoints = self._open_step(day, step, inputs)
        else:
            setpoints = self._rounds.reply(self._measurement(inputs))
        self._is_waiting = setpoints is not None

        is_last = not setpoints and step == len(self.timeline.day_times(day)) - 1
        outputs: dict[Any, Any] = {
            "control": encode(self._rounds.report),
            "records": self._records,
            "state": self._state(self.when(day, step)) if is_last else None,
        }
        if setpoints:
            outputs["setpoints"] = message = encode(setpoints)
            outputs["Plant", "P_gen[MW]"] = message["p_mw"]
            outputs["Plant", "Q_gen[MVar]"] = message["q_mvar"]
        return outputs

    def _open_step(self, day: int, step: int, inputs: Values) -> Setpoints:
        feeder, time = self.feeder, self.when(day, step)
        if inputs.get("available_mw") is None:
            raise InputError(f"{self.sid} gets no available_mw. Connect the PV simulator to it.")
        ones, self._open_lines = np.ones(len(feeder.plants)), self.open_lines(inputs)
        before_mw, now_mw = self._available_mw, self.array("available_mw", inputs, ones)
        self._available_mw = now_mw
        weights = self.array("weights", inputs, ones)
        disparity_mw = inputs.get("disparity_mw") or 0.0
        self._records: Values = {}

        def ask(measurement: Measurement, available_mw: Floats, rounds: int) -> Setpoints:
            request = ControlRequest(
                feeder, time, rounds, measurement, available_mw, weights, disparity_mw
            )
            setpoints = self._controller.ask(request, time, checked_setpoints)
            self._records = self._records | request.records
            return setpoints

        expected_mw = before_mw if self._persists and before_mw is not None else now_mw
        return self._rounds.open_step(ask, self._open_lines, now_mw, expected_mw)

    def _measurement(self, inputs: Values) -> Measurement | None:
        """None after a divergence."""
        if "measurement" in inputs:
            return inputs["measurement"] and decode(Measurement, inputs["measurement"])
        voltages, heard = np.zeros((2, len(self.feeder.buses))), set()
        for feed in self.feeds:
            voltages[_VOLTAGES.index(feed.attribute), feed.row] = feed.value
            heard.add((feed.attribute, feed.row))
        buses = enumerate(self.feeder.buses.tolist())
        if deaf := [bus for row, bus in buses if any((v, row) not in heard for v in _VOLTAGES)]:
            raise InputError(
                f"{self.sid} got no Vm[pu] and Va[deg] for bus {some_of(deaf)}. Connect them for "
                "every bus, or connect our grid's measurement."
            )
        sent = self._rounds.sent
        measurement = Measurement(
            self._open_lines, voltages[0], voltages[1], sent.p_mw, sent.q_mvar
        )
        return measurement if np.isfinite(voltages).all() else None

    def _state(self, when: datetime) -> Values:
        rounds = self._rounds
        return {
            "available_mw": np.asarray(self._available_mw).tolist(),
            "converged": encode(rounds.converged),
            "measured": rounds.measurement and encode(rounds.measurement),
            "plugin": self._controller.state(when),
        }
