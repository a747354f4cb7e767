"""Collects each step as it ended, and writes each day when its last step is in."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from cosim.arrays import Floats
from cosim.contracts import Plan
from cosim.errors import InputError, some_of
from cosim.plugins.finding import KEY_OF
from cosim.results.day import Day
from cosim.results.writer import ResultsWriter

from .base import Model, Simulator, Values
from .messages import decode

_NEEDED = (
    "available_mw",
    "load_mw",
    "load_mvar",
    "vm_pu",
    "p_mw",
    "q_mvar",
    "losses_mw",
    "topology",
    "injections",
)
_OPTIONAL = (
    *("plan", "band", "weights", "other_mw", "other_mvar"),
    *("control", "loading_pu", "clipped"),
    *(f"{role}_{name}" for role in KEY_OF for name in ("records", "state")),
)
_UNCONTROLLED = {"rounds": 0, "settled": True, "infeasible": False, "clipped": 0}


class Recorder(Simulator):
    MODEL = Model("Recorder", inputs=_NEEDED + _OPTIONAL, params=("out", "writer"))
    _own_writer: ResultsWriter | None = None

    def setup(self, out: str | None = None, writer: ResultsWriter | None = None) -> None:
        if writer is None:
            if out is None:
                raise InputError(f'{self.sid} needs a results folder, as in Recorder(out="run").')
            writer = self._own_writer = ResultsWriter(Path(out), self.inputs, coupled=True)
        self._writer = writer

    def advance(self, day: int, step: int, inputs: Values) -> Values:
        if step == 0:
            if missing := [name for name in _NEEDED if name not in inputs]:
                raise InputError(f"{self.sid} gets no {some_of(missing, 9)}. Connect each.")
            self._steps: list[Values] = []
        self._steps.append(inputs)
        if inputs["topology"] != self._steps[0]["topology"]:
            raise InputError(f"{self.sid} stores one topology a day. Switch at midnight only.")
        if len(self._steps) == len(times := self.timeline.day_times(day)):
            states: Values = {role: inputs.get(f"{role}_state") for role in KEY_OF}
            self._writer.add(self._day(times), states)
        return {}

    def finalize(self) -> None:
        if self._own_writer:
            self._own_writer.close()

    def _day(self, times: pd.DatetimeIndex) -> Day:
        feeder, first = self.feeder, self._steps[0]
        plants, load_buses = len(feeder.plants), len(feeder.loads.buses)
        plan = decode(Plan, first["plan"]) if first.get("plan") else Plan((), "fixed")
        return Day(
            times=times,
            plan=replace(plan, open_lines=tuple(first["topology"])),
            band=first.get("band"),
            weights=np.array(first.get("weights") or np.ones(plants)),
            available_mw=self._stacked("available_mw", plants),
            p_mw=self._stacked("p_mw", plants),
            q_mvar=self._stacked("q_mvar", plants),
            load_mw=self._stacked("load_mw", load_buses),
            load_mvar=self._stacked("load_mvar", load_buses),
            other_mw=np.array([step.get("other_mw", feeder.others.p_mw) for step in self._steps]),
            vm_pu=self._stacked("vm_pu", len(feeder.buses)),
            notes=pd.DataFrame(map(_notes, self._steps)),
            injections=[
                (step, *row)
                for step, inputs in enumerate(self._steps)
                for row in self._injections(inputs)
            ],
            records=[
                (step, role, name, value)
                for step, inputs in enumerate(self._steps)
                for role in (KEY_OF if step == 0 else ("real_time",))
                for name, value in (inputs.get(f"{role}_records") or {}).items()
            ],
        )

    def _injections(self, inputs: Values) -> list[tuple[str, int, float, float]]:
        others = self.feeder.others
        p_mw = np.negative(inputs.get("other_mw", others.p_mw)).tolist()
        q_mvar = np.negative(inputs.get("other_mvar", others.q_mvar)).tolist()
        own = zip(others.names, others.bus.tolist(), p_mw, q_mvar, strict=True)
        return [*own, *(inputs.get("injections") or ())]

    def _stacked(self, name: str, width: int) -> Floats:
        failed = [np.nan] * width
        return np.array([failed if step[name] is None else step[name] for step in self._steps])


def _notes(inputs: Values) -> Values:
    notes: Values = {"first_round_v_max_pu": None, **(inputs.get("control") or _UNCONTROLLED)}
    notes["clipped"] += inputs.get("clipped") or 0
    return notes | {name: inputs.get(name) for name in ("losses_mw", "loading_pu")}
