"""The day-ahead forecast, issued at midnight."""

from cosim.series.forecast import Forecaster

from .base import Simulator, Values
from .messages import encode


class ForecastSimulator(Simulator):
    MODEL = "Forecast"
    PARAMS = ("forecaster",)
    OUTPUTS = ("forecast",)
    DAILY = True

    def setup(self, forecaster: Forecaster) -> None:
        self._forecaster = forecaster

    def advance(self, day: int, step: int, inputs: Values) -> Values:
        forecast = self._forecaster.forecast(day)
        return {"forecast": encode(forecast) if forecast else None}
