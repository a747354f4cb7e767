"""The run's calendar: local days, cut into equal steps."""

from bisect import bisect_right
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property, lru_cache

import numpy as np
import pandas as pd

from .arrays import Ints
from .errors import InputError
from .limits import MAX_STEPS


def midnight(day: date, timezone: str) -> pd.Timestamp:
    """The first instant of a local day, also where clocks skip or repeat midnight."""
    return pd.Timestamp(day).tz_localize(timezone, ambiguous=True, nonexistent="shift_forward")


def midnights_s(first_s: int, last_s: int, timezone: str) -> Ints:
    """Unix time of the local midnights, from one before `first_s` to one after `last_s`."""
    days = np.arange(first_s // 86_400 - 2, last_s // 86_400 + 4).astype("datetime64[D]")
    local = pd.DatetimeIndex(days.astype("datetime64[s]")).tz_localize(
        timezone, ambiguous=np.ones(len(days), dtype=bool), nonexistent="shift_forward"
    )
    return local.as_unit("s").asi8


@dataclass(frozen=True)
class Timeline:
    """Days are counted from 0. Negative days lie before the run, and serve as history."""

    start: date
    days: int
    step_minutes: int
    timezone: str

    def __post_init__(self) -> None:
        if (steps := self.days * 1440 // self.step_minutes) > MAX_STEPS:
            raise InputError(
                f"{self.days:,} days make {steps:,} steps, and the limit is {MAX_STEPS:,}. "
                "Use fewer days or longer steps."
            )
        for day, seconds in enumerate(np.diff(self.day_starts_s)):
            if seconds == 0 or seconds % self.step_s:
                raise InputError(
                    f"{self.date(day)} lasts {seconds / 3600:g} hours in {self.timezone}, which "
                    f"steps of {self.step_minutes} minutes cannot fill. Use shorter steps, or UTC."
                )

    @property
    def step_s(self) -> int:
        return self.step_minutes * 60

    @property
    def step_h(self) -> float:
        return self.step_minutes / 60

    @cached_property
    def day_starts_s(self) -> list[int]:
        """Seconds from the start of the run to the start of each day, and to the run's end."""
        starts = [self.midnight(day) for day in range(self.days + 1)]
        return [int((start - starts[0]).total_seconds()) for start in starts]

    @property
    def duration_s(self) -> int:
        return self.day_starts_s[-1]

    def date(self, day: int) -> date:
        return self.start + timedelta(days=day)

    def midnight(self, day: int) -> pd.Timestamp:
        return midnight(self.date(day), self.timezone)

    def times(self, day: int, days: int = 1) -> pd.DatetimeIndex:
        """The start of every step of `days` days, from `day` on."""
        first, end = self.midnight(day), self.midnight(day + days)
        return pd.date_range(first, end, freq=f"{self.step_minutes}min", inclusive="left")

    def day_times(self, day: int) -> pd.DatetimeIndex:
        """`times` of one day. Simulators ask at every step, so the latest is kept."""
        return _day_times(self, day)

    def locate(self, elapsed_s: int) -> tuple[int, int]:
        """The day, and the step within it, that are `elapsed_s` into the run."""
        day = bisect_right(self.day_starts_s, elapsed_s) - 1
        return day, (elapsed_s - self.day_starts_s[day]) // self.step_s


@lru_cache(maxsize=4)
def _day_times(timeline: Timeline, day: int) -> pd.DatetimeIndex:
    return timeline.times(day)
