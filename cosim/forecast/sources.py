"""Where each day's outlook on PV, and on demand, comes from.

Demand is [step, 2 · bus]: the P of every bus, and then the Q.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from cosim.arrays import Floats
from cosim.errors import counted
from cosim.timeline import Timeline

from .history import DAY_TYPES, History, Read, day_type
from .outlooks import Band, Ensemble, Outlook

MIN_ERROR_DAYS = 3
"""Fewer past errors than this make no band around a forecast."""


@dataclass(frozen=True)
class Prospect:
    outlook: Outlook | None
    note: str = ""
    """What stood in for missing history."""
    least: Floats | float = -np.inf
    """Per element: no scenario goes lower."""


class Source(Protocol):
    def prospect(self, day: int) -> Prospect: ...


@dataclass(frozen=True)
class GivenDays:
    """Courses known in advance: a file's columns, or the outcome itself."""

    timeline: Timeline
    members: Sequence[Read]

    def days(self, day: int) -> Floats:
        return np.array([read(self.timeline.times(day)) for read in self.members])

    def prospect(self, day: int) -> Prospect:
        return Prospect(Ensemble(self.days(day)))


@dataclass(frozen=True)
class GivenBand(GivenDays):
    """The members are the low quantile, the median and the high quantile."""

    def prospect(self, day: int) -> Prospect:
        low, median, high = np.sort(self.days(day), axis=0)
        return Prospect(Band(low, median, high, self.timeline.step_h))


@dataclass(frozen=True)
class PastPv:
    """Any recent day may come again."""

    timeline: Timeline
    history_days: int
    outcome: Read

    def prospect(self, day: int) -> Prospect:
        past = History.before(day, self.history_days, self.timeline, self.outcome)
        note = _shortfall("PV", len(past), self.history_days)
        return Prospect(Ensemble(past.values) if len(past) else None, note)


@dataclass(frozen=True)
class ForecastWithPastErrors:
    """A forecast without quantiles may be as wrong as it was on any recent day."""

    timeline: Timeline
    history_days: int
    outcome: Read
    forecast: Read

    def prospect(self, day: int) -> Prospect:
        errors = History.before(
            day, self.history_days, self.timeline, lambda t: self.outcome(t) - self.forecast(t)
        )
        expected = self.forecast(self.timeline.times(day))
        if len(errors) < min(MIN_ERROR_DAYS, self.history_days):
            note = "PV from the forecast alone, as its errors are known for " + counted(
                len(errors), "day"
            )
            return Prospect(Ensemble(expected[None]), note)
        note = _shortfall("PV errors", len(errors), self.history_days)
        return Prospect(Ensemble(expected + errors.values * (expected > 0)), note)


@dataclass(frozen=True)
class PastDemand:
    """The paper's load model: one multivariate Gaussian per day type."""

    timeline: Timeline
    history_days: int
    outcome: Read

    def prospect(self, day: int) -> Prospect:
        past = History.before(day, self.history_days, self.timeline, self.outcome)
        notes = [_shortfall("load", len(past), self.history_days)]
        if not len(past):
            return Prospect(None, notes[0])
        wanted = day_type(self.timeline.date(day))
        if wanted not in past.types:
            notes.append(f"other days stand in for a {DAY_TYPES[wanted]}")
        is_p = np.repeat([1.0, 0.0], past.values.shape[2] // 2)
        # A Gaussian's tail would turn a load into a generator.
        least = np.where(past.values.min(axis=(0, 1)) >= 0, 0, -np.inf)
        return Prospect(past.gaussian(wanted, is_p), ", and ".join(filter(None, notes)), least)


def _shortfall(subject: str, found: int, wanted: int) -> str:
    return "" if found == wanted else f"{subject} from {found} of {counted(wanted, 'day')}"
