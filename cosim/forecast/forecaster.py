"""Joins the outlooks on PV and demand into a day's scenarios."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np

from cosim.arrays import Floats
from cosim.contracts import Forecast
from cosim.timeline import Timeline

from .sources import GivenDays, Source


class Forecaster(Protocol):
    def forecast(self, day: int) -> Forecast | None:
        """Scenarios at the run's step. None if there is nothing to make them from."""
        ...


@dataclass(frozen=True)
class PairedScenarios:
    """Each course of PV comes with its own course of demand."""

    pv: GivenDays
    demand: GivenDays
    odds: Sequence[float]

    def forecast(self, day: int) -> Forecast:
        return _forecast(self.pv.timeline, self.odds, self.pv.days(day), self.demand.days(day))


@dataclass(frozen=True)
class DrawnScenarios:
    """The paper's two extremes, low PV with high load and the reverse, or else samples."""

    timeline: Timeline
    pv: Source
    demand: Source
    inverter_mva: Floats
    scenarios: int | Literal["extremes"]
    quantile: float
    seed: int

    def forecast(self, day: int) -> Forecast | None:
        pv, demand = self.pv.prospect(day), self.demand.prospect(day)
        if pv.outlook is None or demand.outlook is None:
            return None
        if self.scenarios == "extremes":
            available_mw = pv.outlook.extremes(self.quantile)
            demand_mva = demand.outlook.extremes(self.quantile)[::-1]
        else:
            # Seeded by the date, so a day's samples do not depend on where the run began.
            rng = np.random.default_rng([self.seed, self.timeline.date(day).toordinal()])
            available_mw = pv.outlook.samples(self.scenarios, rng)
            demand_mva = demand.outlook.samples(self.scenarios, rng)
        return _forecast(
            self.timeline,
            [1] * len(available_mw),
            np.clip(available_mw, 0, self.inverter_mva),
            np.maximum(demand_mva, demand.least),
            "; ".join(filter(None, [pv.note, demand.note])),
        )


def sampled(forecast: Forecast, step_minutes: int) -> Forecast:
    """The forecast in longer steps. Each takes the values of the short step that opens it."""
    stride = round(step_minutes / 60 / forecast.step_h[0])
    kept = np.arange(0, len(forecast.step_h), stride)
    return Forecast(
        probability=forecast.probability,
        step_h=np.add.reduceat(forecast.step_h, kept),
        available_mw=forecast.available_mw[:, kept],
        load_mw=forecast.load_mw[:, kept],
        load_mvar=forecast.load_mvar[:, kept],
        note=forecast.note,
    )


def _forecast(
    timeline: Timeline, odds: Sequence[float], pv_mw: Floats, demand_mva: Floats, note: str = ""
) -> Forecast:
    step_h = np.full(pv_mw.shape[1], timeline.step_h)
    load_mw, load_mvar = np.split(demand_mva, 2, axis=2)
    return Forecast(np.divide(odds, sum(odds)), step_h, pv_mw, load_mw, load_mvar, note)
