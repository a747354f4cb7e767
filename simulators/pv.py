"""The PV plants' available power."""

from typing import Any

from .base import Model, Simulator, Values, plant_entities


class PvSimulator(Simulator):
    MODEL = Model("Plants", outputs=("available_mw",))
    CHILDREN = (Model("Plant", outputs=("P_gen[MW]",)),)

    def elements(self, model: str) -> dict[str, Values]:
        return plant_entities(self.inputs)

    def advance(self, day: int, step: int, inputs: Values) -> dict[Any, Any]:
        if step == 0:
            times = self.timeline.day_times(day)
            self._today_mw = self.inputs.series.pv.available_mw(times, self.timeline.step_s)
        available_mw = self._today_mw[step].tolist()
        return {"available_mw": available_mw, ("Plant", "P_gen[MW]"): available_mw}
