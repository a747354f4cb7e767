"""What the simulators have in common.

Each has one entity, whose attributes are plain lists and numbers in the feeder's order. One
entity per bus would make a tick ten times slower on a large feeder.
"""

from typing import Any, ClassVar

import mosaik_api_v3

from cosim.timeline import Timeline

Values = dict[str, Any]


class Simulator(mosaik_api_v3.Simulator):
    """A subclass declares its model, builds it in `setup`, and steps it in `advance`."""

    MODEL: ClassVar[str]
    PARAMS: ClassVar[tuple[str, ...]] = ()
    INPUTS: ClassVar[tuple[str, ...]] = ()
    OUTPUTS: ClassVar[tuple[str, ...]] = ()
    TRIGGERS: ClassVar[tuple[str, ...]] = ()
    """The inputs that cause another step at the same time."""
    EVENTS: ClassVar[tuple[str, ...]] = ()
    """The outputs that are sent once. The others hold until they change."""
    DAILY: ClassVar[bool] = False

    def __init__(self) -> None:
        model: Values = {
            "public": True,
            "params": list(self.PARAMS),
            "attrs": list(dict.fromkeys(self.INPUTS + self.OUTPUTS)),
        }
        if self.TRIGGERS:
            model |= {"trigger": list(self.TRIGGERS), "non-persistent": list(self.EVENTS)}
        kind = "hybrid" if self.TRIGGERS else "time-based"
        super().__init__({"api_version": "3.0", "type": kind, "models": {self.MODEL: model}})
        self._outputs: Values = {}

    def setup(self, *args: Any, **params: Any) -> None:
        raise NotImplementedError

    def advance(self, day: int, step: int, inputs: Values) -> Values:
        """The outputs of this step of this day."""
        raise NotImplementedError

    def init(self, sid: str, time_resolution: float = 1.0, *, timeline: Timeline) -> Any:
        if time_resolution != 1:
            raise ValueError(f"{sid} counts time in seconds, not in units of {time_resolution} s.")
        self.timeline = timeline
        return self.meta

    def create(self, num: int, model: str, **params: Any) -> list[Values]:
        if num != 1:
            raise ValueError(
                f"One {self.MODEL} entity serves the whole feeder; {num} were asked for."
            )
        self.setup(**params)
        return [{"eid": self.MODEL, "type": model}]

    def step(self, time: int, inputs: Values, max_advance: int) -> int:
        day, step = self.timeline.locate(time)
        values = {attr: value for attr, (value,) in _by_attribute(inputs.get(self.MODEL, {}))}
        self._outputs = self.advance(day, step, values)
        # Always naming the next step also keeps mosaik 3.6 from slowing down quadratically.
        return self.timeline.day_starts_s[day + 1] if self.DAILY else time + self.timeline.step_s

    def get_data(self, outputs: dict[str, list[str]]) -> Values:
        wanted = outputs.get(self.MODEL, [])
        return {self.MODEL: {attr: self._outputs[attr] for attr in wanted if attr in self._outputs}}


def _by_attribute(inputs: Values) -> list[tuple[str, list[Any]]]:
    return [(attr, list(by_sender.values())) for attr, by_sender in inputs.items()]
