"""The day-ahead forecast, issued at midnight."""

from .base import Model, Simulator, Values
from .messages import encode


class ForecastSimulator(Simulator):
    MODEL = Model("Forecast", outputs=("forecast", "band"))
    DAILY = True

    def advance(self, day: int, step: int, inputs: Values) -> Values:
        forecast = self.inputs.forecaster.forecast(day)
        if forecast is None:
            return {"forecast": None, "band": None}
        band: Values = {"note": forecast.note}
        for name, values in (("pv", forecast.available_mw), ("load", forecast.load_mw)):
            total_mw = values.sum(axis=2)
            band[f"{name}_low_mw"] = total_mw.min(axis=0).tolist()
            band[f"{name}_high_mw"] = total_mw.max(axis=0).tolist()
        return {"forecast": encode(forecast), "band": band}
