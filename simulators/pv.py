"""The PV plants' available power."""

from cosim.series.pv import PvModel

from .base import Simulator, Values


class PvSimulator(Simulator):
    MODEL = "Plants"
    PARAMS = ("pv",)
    OUTPUTS = ("available_mw",)

    def setup(self, pv: PvModel) -> None:
        self._pv = pv

    def advance(self, day: int, step: int, inputs: Values) -> Values:
        if step == 0:
            self._today_mw = self._pv.available_mw(self.timeline.times(day), self.timeline.step_s)
        return {"available_mw": self._today_mw[step].tolist()}
