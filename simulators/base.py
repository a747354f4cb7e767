"""What the simulators have in common. docs/coupling.md is their manual.

Each has one main entity, whose attributes are plain lists in the feeder's order: a tick through
one entity per bus is ten times slower on a large feeder. Those exist too, as its children, and
cost nothing until something is connected to them.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any, ClassVar

import mosaik_api_v3
import numpy as np

from cosim.arrays import Floats
from cosim.errors import InputError, some_of
from cosim.grid.lines import select_lines
from cosim.grid.models import graph_of
from cosim.scenario.inputs import Inputs, read_inputs
from cosim.scenario.layers import ScenarioSource

Values = dict[str, Any]


@dataclass(frozen=True)
class Model:
    name: str
    inputs: tuple[str, ...] = ()
    outputs: tuple[str, ...] = ()
    triggers: tuple[str, ...] = ()
    """The inputs that cause another step at the same time."""
    events: tuple[str, ...] = ()
    """The outputs that are sent once. The others hold until they change."""
    params: tuple[str, ...] = ()


@dataclass(frozen=True)
class Feed:
    """A value that arrived at a child entity."""

    row: int
    attribute: str
    sender: str
    value: Any


class Simulator(mosaik_api_v3.Simulator):
    """A subclass declares its models, builds itself in `setup`, and steps in `advance`.

    `advance` gives a child model's attribute as one list, under (model, attribute).
    """

    MODEL: ClassVar[Model]
    CHILDREN: ClassVar[tuple[Model, ...]] = ()
    DAILY: ClassVar[bool] = False

    def __init__(self) -> None:
        is_hybrid = bool(self.MODEL.triggers)
        models = {m.name: _described(m, m is self.MODEL, is_hybrid) for m in self._models()}
        kind = "hybrid" if is_hybrid else "time-based"
        super().__init__({"api_version": "3.0", "type": kind, "models": models})
        self._outputs: dict[Any, Any] = {}
        self._children: dict[str, tuple[str, int]] | None = None
        self.feeds: list[Feed] = []
        """The latest value of each sender, which holds until it sends another."""
        self._latest: dict[tuple[int, str, str], Feed] = {}
        self._lines: tuple[Any, tuple[str, ...]] | None = None

    def setup(self, *args: Any, **params: Any) -> None:
        """`self.inputs` is ready."""

    def elements(self, model: str) -> Mapping[Any, Values]:
        """A child model's entities: the name of each, and its `extra_info`."""
        raise NotImplementedError

    def advance(self, day: int, step: int, inputs: Values) -> dict[Any, Any]:
        """The outputs of this step of this day."""
        raise NotImplementedError

    def init(
        self,
        sid: str,
        time_resolution: float = 1.0,
        *,
        scenario: ScenarioSource | Inputs | None = None,
        overrides: Values | None = None,
        step_size: int | None = None,
        first_day: int = 0,
    ) -> Any:
        if scenario is None:
            raise InputError(f'{sid} needs a scenario, as in world.start(..., scenario="case33").')
        self.inputs = (
            scenario if isinstance(scenario, Inputs) else read_inputs(scenario, overrides or {})
        )
        self.sid, self.feeder, self.timeline = sid, self.inputs.feeder, self.inputs.series.timeline
        step_s = self.timeline.step_s
        self._ticks = round(step_s / time_resolution)
        if abs(self._ticks * time_resolution - step_s) > 1e-6:
            raise InputError(
                f"{sid} steps every {step_s} s, which the world's time resolution of "
                f"{time_resolution:g} s does not divide. Change that, or time.step_minutes."
            )
        if step_size is not None and step_size != self._ticks:
            raise InputError(
                f"{sid} was asked to step every {step_size * time_resolution:g} s, but its "
                f"scenario steps every {step_s} s. Override time.step_minutes instead."
            )
        self._skipped_s = self.timeline.day_starts_s[first_day]
        return self.meta

    def create(self, num: int, model: str, **params: Any) -> list[Values]:
        if num != 1 or self._children is not None:
            raise InputError(f"one {model} entity serves the whole feeder. Create just one.")
        self.setup(**params)
        self._children, children = {}, []
        for kind in (child.name for child in self.CHILDREN):
            for row, (name, info) in enumerate(self.elements(kind).items()):
                self._children[f"{kind}-{name}"] = kind, row
                children.append({"eid": f"{kind}-{name}", "type": kind, "extra_info": info})
        return [{"eid": model, "type": model, "children": children}]

    def step(self, time: int, inputs: Values, max_advance: int) -> int:
        timeline = self.timeline
        if self._children is None:
            raise InputError(f"{self.sid} has no entity. Create its {self.MODEL.name}.")
        elapsed_s = self._skipped_s + time // self._ticks * timeline.step_s
        if elapsed_s >= timeline.duration_s:
            raise InputError(
                f"{self.sid} was run past its scenario's {timeline.days} days "
                f"({timeline.duration_s} s). Override time.days, or stop the world earlier."
            )
        day, step = timeline.locate(elapsed_s)
        self._take_feeds(inputs, self._children)
        self._outputs = self.advance(day, step, self._own(inputs.get(self.MODEL.name, {})))
        # Always naming the next step also keeps mosaik 3.6 from slowing down quadratically.
        next_s = timeline.day_starts_s[day + 1] if self.DAILY else elapsed_s + timeline.step_s
        return (next_s - self._skipped_s) // timeline.step_s * self._ticks

    def get_data(self, outputs: dict[str, list[str]]) -> Values:
        data, known = {}, self._outputs
        for eid, attributes in outputs.items():
            if self._children and eid in self._children:
                kind, row = self._children[eid]
                lists = {name: known[kind, name] for name in attributes if (kind, name) in known}
                data[eid] = {name: values and values[row] for name, values in lists.items()}
            else:
                data[eid] = {name: known[name] for name in attributes if name in known}
        return data

    def when(self, day: int, step: int = 0) -> datetime:
        return self.timeline.day_times(day)[step]

    def array(self, name: str, inputs: Values, default: Floats) -> Floats:
        values = default if inputs.get(name) is None else np.array(inputs[name], dtype=float)
        if values.shape != default.shape:
            raise InputError(
                f"{self.sid} got {values.size} values for {name}. Send a list of {default.size}."
            )
        return values

    def open_lines(self, inputs: Values) -> tuple[str, ...]:
        """By their labels. The grid may be meshed, but every bus must be supplied."""
        branches, lines = self.feeder.branches, inputs.get("open_lines")
        if lines is None:
            return self._lines[1] if self._lines else branches.normally_open_lines
        if self._lines is None or lines != self._lines[0]:
            labels, graph = (
                branches.open_lines(~select_lines(branches, lines)),
                graph_of(self.feeder),
            )
            if buses := graph.unsupplied_buses(graph.closed(labels)):
                raise InputError(f"{self.sid} got open_lines that cut off bus {some_of(buses)}.")
            self._lines = lines, labels
        return self._lines[1]

    def _take_feeds(self, inputs: Values, children: dict[str, tuple[str, int]]) -> None:
        for eid in inputs.keys() - {self.MODEL.name}:
            kind, row = children[eid]
            model = next(model for model in self.CHILDREN if model.name == kind)
            for attribute, by_sender in inputs[eid].items():
                self._require_input(model, attribute)
                for sender, value in by_sender.items():
                    self._latest[row, attribute, sender] = Feed(row, attribute, sender, value)
        # A fixed order keeps sums the same from run to run.
        self.feeds = [self._latest[key] for key in sorted(self._latest)]

    def _require_input(self, model: Model, attribute: str) -> None:
        if attribute not in model.inputs:
            raise InputError(
                f"{attribute} of {self.sid}'s {model.name} is an output. Connect nothing to it."
            )

    def _own(self, inputs: Values) -> Values:
        values = {}
        for attribute, by_sender in inputs.items():
            self._require_input(self.MODEL, attribute)
            if len(by_sender) > 1:
                raise InputError(
                    f"{self.sid} gets {attribute} from {' and '.join(by_sender)}. Connect one."
                )
            values[attribute] = next(iter(by_sender.values()), None)
        return values

    def _models(self) -> tuple[Model, ...]:
        return (self.MODEL, *self.CHILDREN)


def _described(model: Model, is_public: bool, is_hybrid: bool) -> Values:
    attributes = list(dict.fromkeys(model.inputs + model.outputs))
    described: Values = {"public": is_public, "params": list(model.params), "attrs": attributes}
    if is_hybrid:
        described |= {"trigger": list(model.triggers), "non-persistent": list(model.events)}
    return described


def plant_entities(inputs: Inputs) -> dict[str, Values]:
    plants = inputs.feeder.plants
    return {
        name: {"name": name, "bus": bus}
        for name, bus in zip(plants.names, plants.bus.tolist(), strict=True)
    }


def bus_entities(buses: Any) -> dict[int, Values]:
    return {bus: {"bus": bus} for bus in buses.tolist()}
