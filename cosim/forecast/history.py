"""Past days, laid on the clock of the day being planned, and the load model fitted to them."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from cosim.arrays import Floats, Ints
from cosim.series.profile import clock_s
from cosim.timeline import Timeline

from .outlooks import Gaussian

Read = Callable[[pd.DatetimeIndex], Floats]
"""Gives [step, element] values, with NaN where the data has none."""

DAY_TYPES = ("weekday", "Saturday", "Sunday")
WHOLE_SHARE = 0.9
"""A day with fewer of its steps than this is left out."""
POOLED_DAYS = 7
"""A day type's own covariance is blended with that of all types, which counts as so many days."""


def day_type(day: date) -> int:
    return max(0, day.weekday() - 4)


@dataclass(frozen=True)
class History:
    """[day, step, element], oldest first."""

    values: Floats
    types: Ints

    @classmethod
    def before(cls, day: int, days: int, timeline: Timeline, read: Read) -> "History":
        times, today_s = timeline.times(day - days, days), clock_s(timeline.times(day))
        values, past_s = read(times), clock_s(times)
        starts = times.searchsorted([timeline.midnight(d) for d in range(day - days, day + 1)])
        kept, types = [], []
        for past, first, end in zip(range(day - days, day), starts, starts[1:], strict=False):
            known = first + np.flatnonzero(np.isfinite(values[first:end]).all(axis=1))
            if len(known) >= max(1, WHOLE_SHARE * (end - first)):
                # A step that the day lacks, as when the clocks change, borrows from the nearest.
                kept.append(values[known[np.abs(today_s[:, None] - past_s[known]).argmin(axis=1)]])
                types.append(day_type(timeline.date(past)))
        shape = (len(kept), len(today_s), values.shape[1])
        return cls(np.array(kept).reshape(shape), np.array(types, dtype=np.int64))

    def __len__(self) -> int:
        return len(self.types)

    def gaussian(self, wanted: int, total: Floats) -> Gaussian:
        """For a day of the `wanted` type, over all steps and elements at once.

        Two Saturdays cannot give a covariance, so it leans on the scatter of every day about its
        own type's mean. If the wanted type is missing, or no type has two days, all are one type.
        """
        types = self.types
        if wanted not in types or len(set(types)) == len(types):
            types = np.full(len(self), wanted)
        means = {kind: self.values[types == kind].mean(axis=0) for kind in set(types)}
        residuals = self.values - np.array([means[kind] for kind in types])
        own, freedom = types == wanted, len(types) - len(means)
        share = (own + POOLED_DAYS / max(freedom, 1)) / (own.sum() - 1 + POOLED_DAYS)
        share *= 1 + 1 / own.sum()  # The mean is uncertain too.
        return Gaussian(means[wanted], np.sqrt(share)[:, None, None] * residuals, freedom, total)
