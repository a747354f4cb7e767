"""What a time series file turned out to hold."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from cosim.arrays import Floats
from cosim.series.profile import Profile

from ..source import Source
from ..units import Unit
from .export import Export
from .intervals import Intervals, usual_s

_STAMPS = {"start": "stamps start intervals", "end": "stamps end intervals", "instant": "instants"}


@dataclass(frozen=True, kw_only=True)
class Reading(Profile):
    source: Source
    understood: str
    in_mw: bool = False
    """Power, which has yet to be laid on the feeder."""
    typical_offset_s: int | None = None
    """Set for a typical year: how far its calendar is ahead of UTC."""
    location_deg: tuple[float, float] | None = None

    @classmethod
    def of(
        cls, export: Export, when: Intervals, columns: dict[str, Floats], content: str, **more: Any
    ) -> Self:
        """`content` words the columns and their units."""
        values = np.column_stack(list(columns.values()))
        profile = Profile.from_intervals(tuple(columns), when.start_s, when.end_s, values)
        is_typical = bool(export.layout.typical_year)
        return cls(
            profile.columns,
            profile.edges_s,
            profile.values,
            when.daily,
            source=export.table.source,
            understood=_understood(export, when, content),
            typical_offset_s=when.offset_s if is_typical else None,
            **more,
        )


def as_rate(export: Export, when: Intervals, values: Floats, unit: Unit) -> Floats:
    """In p.u., MW or W/m². Energy is divided by the length of its interval."""
    if not unit.is_energy:
        return values * unit.factor
    source = export.table.source
    if when.doubt:
        raise source.error(
            f"{when.doubt}, so it is unclear which time its energy covers. Export it at one "
            "interval, or with a column for each interval's end."
        )
    if when.stamp == "instant":
        raise source.error(f"{unit.name} needs an interval. Change the key stamp or unit.")
    return values * unit.factor / when.hours


def _understood(export: Export, when: Intervals, content: str) -> str:
    if when.daily:
        span = "the same every day"
    elif export.layout.typical_year:
        span = f"{when.hours.sum() / 24:.0f} days of a typical year"
    else:
        first, end = pd.to_datetime([when.start_s[0], when.end_s[-1]], unit="s")
        span = f"{first:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M} UTC"
    table, minutes = export.table, usual_s(when.end_s - when.start_s) / 60
    return (
        f"{table.source.path.name}: {export.format} ({table.sheet.form}); {content}; "
        f"{_STAMPS[when.stamp]}, in {when.zone}; every {minutes:g} min; {span}"
    )
