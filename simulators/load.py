"""The load at each bus."""

from cosim.series.load import LoadModel, bus_demand

from .base import Simulator, Values


class LoadSimulator(Simulator):
    MODEL = "Loads"
    PARAMS = ("load",)
    OUTPUTS = ("load_mw", "load_mvar")

    def setup(self, load: LoadModel) -> None:
        self._load = load

    def advance(self, day: int, step: int, inputs: Values) -> Values:
        if step == 0:
            multipliers = self._load.multipliers(self.timeline.times(day), self.timeline.step_s)
            self._today_mw, self._today_mvar = bus_demand(self._load.loads, multipliers)
        return {
            "load_mw": self._today_mw[step].tolist(),
            "load_mvar": self._today_mvar[step].tolist(),
        }
