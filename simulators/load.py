"""The load at each bus, and what storage and the generators that are not PV draw."""

from typing import Any

from .base import Model, Simulator, Values, bus_entities


class LoadSimulator(Simulator):
    MODEL = Model("Loads", outputs=("load_mw", "load_mvar", "other_mw", "other_mvar"))
    CHILDREN = (Model("Load", outputs=("P_load[MW]", "Q_load[MVar]")),)

    def elements(self, model: str) -> dict[int, Values]:
        return bus_entities(self.feeder.loads.buses)

    def advance(self, day: int, step: int, inputs: Values) -> dict[Any, Any]:
        if step == 0:
            series, today = self.inputs.series, (self.timeline.day_times(day), self.timeline.step_s)
            self._load_mva = series.load.bus_demand_mva(*today, self.feeder.loads.buses)
            self._other_mva = series.others.demand_mva(*today)
        load_mva, other_mva = self._load_mva[step], self._other_mva[step]
        load_mw, load_mvar = load_mva.real.tolist(), load_mva.imag.tolist()
        return {
            "load_mw": load_mw,
            "load_mvar": load_mvar,
            "other_mw": other_mva.real.tolist(),
            "other_mvar": other_mva.imag.tolist(),
            ("Load", "P_load[MW]"): load_mw,
            ("Load", "Q_load[MVar]"): load_mvar,
        }
