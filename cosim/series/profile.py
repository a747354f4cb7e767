"""Values that hold over intervals of time, and their means over steps."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from cosim.arrays import Floats, Ints, ReadOnlyArrays

DAY_S = 86_400


@dataclass(frozen=True)
class Profile(ReadOnlyArrays):
    """Row i of `values` holds from `edges_s[i]` to `edges_s[i + 1]`. NaN is a gap."""

    columns: tuple[str, ...]
    edges_s: Ints
    """Unix time, or the local clock's seconds since midnight if `daily`."""
    values: Floats
    daily: bool = False

    @classmethod
    def constant(cls, value: float) -> Self:
        return cls(("constant",), np.array([0, DAY_S]), np.array([[float(value)]]), daily=True)

    @classmethod
    def from_intervals(
        cls, columns: tuple[str, ...], start_s: Ints, end_s: Ints, values: Floats
    ) -> Self:
        """For sorted intervals that do not overlap. The time between them becomes gaps."""
        after_gap = np.flatnonzero(end_s[:-1] < start_s[1:]) + 1
        edges_s = np.insert(np.append(start_s, end_s[-1]), after_gap, end_s[after_gap - 1])
        return cls(columns, edges_s, np.insert(values, after_gap, np.nan, axis=0))

    def with_values(self, columns: tuple[str, ...], values: Floats) -> Self:
        return replace(self, columns=columns, values=values)

    def means(self, times: pd.DatetimeIndex, step_s: int) -> Floats:
        """[step, column] means over the steps that start at `times`, so energy is conserved.

        A step that touches a gap, or reaches outside the data, is NaN.
        """
        start_s = clock_s(times) if self.daily else times.as_unit("s").asi8
        end_s = start_s + step_s
        first = np.searchsorted(self.edges_s, start_s, side="right") - 1
        last = np.searchsorted(self.edges_s, end_s, side="left") - 1
        inside = (first >= 0) & (last < len(self.values))

        means = np.zeros((len(times), len(self.columns)))
        means[~inside] = np.nan
        for offset in range(int((last - first)[inside].max(initial=0)) + 1):
            steps = np.flatnonzero(inside & (first + offset <= last))
            rows = first[steps] + offset
            overlap_s = np.minimum(end_s[steps], self.edges_s[rows + 1]) - np.maximum(
                start_s[steps], self.edges_s[rows]
            )
            means[steps] += self.values[rows] * (overlap_s / step_s)[:, None]
        return means


def clock_s(times: pd.DatetimeIndex) -> Ints:
    """Seconds since midnight, as the local clock shows them."""
    return times.tz_localize(None).as_unit("s").asi8 % DAY_S
