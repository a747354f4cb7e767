"""Day-ahead scenarios of PV and load."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pandas as pd

from cosim.arrays import Floats
from cosim.contracts import Forecast
from cosim.grid.feeder import Loads
from cosim.timeline import Timeline

from .load import LoadModel, bus_demand
from .profile import clock_s
from .pv import PvModel


class Forecaster(Protocol):
    def forecast(self, day: int) -> Forecast | None:
        """Scenarios at the run's step. None if there is nothing to make them from."""
        ...


@dataclass(frozen=True)
class GivenScenarios:
    """Scenarios known in advance: from a file, or the outcome itself as a yardstick."""

    timeline: Timeline
    scenarios: Sequence[tuple[PvModel, LoadModel]]
    odds: Sequence[float]

    def forecast(self, day: int) -> Forecast:
        times, step_s = self.timeline.times(day), self.timeline.step_s
        return _forecast(
            self.timeline,
            self.odds,
            np.array([pv.available_mw(times, step_s) for pv, _ in self.scenarios]),
            self.scenarios[0][1].loads,
            np.array([load.multipliers(times, step_s) for _, load in self.scenarios]),
        )


@dataclass(frozen=True)
class HistoryExtremes:
    """The paper's two scenarios, low PV with high load and the reverse.

    Low and high are quantiles, per time of day, over the days before the one being planned.
    """

    timeline: Timeline
    pv: PvModel
    load: LoadModel
    history_days: int
    quantile: float

    def forecast(self, day: int) -> Forecast | None:
        available_mw = self._low_and_high(self.pv.available_mw, day)
        multipliers = self._low_and_high(self.load.multipliers, day)
        if np.isnan(available_mw).any() or np.isnan(multipliers).any():
            return None
        return _forecast(self.timeline, [1, 1], available_mw, self.load.loads, multipliers[::-1])

    def days_of_history(self) -> float:
        """How many days before the run have both PV and load, up to `history_days`."""
        times = self.timeline.times(-self.history_days, self.history_days)
        step_s = self.timeline.step_s
        both = np.hstack(
            [self.pv.available_mw(times, step_s), self.load.multipliers(times, step_s)]
        )
        return float(self.history_days * np.isfinite(both).all(axis=1).mean())

    def _low_and_high(self, read: Callable[[pd.DatetimeIndex, int], Floats], day: int) -> Floats:
        past = self.timeline.times(day - self.history_days, self.history_days)
        by_clock = pd.DataFrame(read(past, self.timeline.step_s)).groupby(clock_s(past))
        today_s = clock_s(self.timeline.times(day))
        levels = (self.quantile, 1 - self.quantile)
        # With one day of history, the hour that the clocks skipped has no past of its own.
        return np.array(
            [by_clock.quantile(q).reindex(today_s, method="nearest").to_numpy() for q in levels]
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
    )


def _forecast(
    timeline: Timeline,
    odds: Sequence[float],
    available_mw: Floats,
    loads: Loads,
    multipliers: Floats,
) -> Forecast:
    probability, step_h = (
        np.divide(odds, sum(odds)),
        np.full(available_mw.shape[1], timeline.step_h),
    )
    return Forecast(probability, step_h, available_mw, *bus_demand(loads, multipliers))
