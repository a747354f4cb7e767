"""Reads a table's `time` column."""

import re
from datetime import datetime

import numpy as np
import pandas as pd

from cosim.arrays import Ints
from cosim.errors import InputError

from .table import Table

_CLOCK = re.compile(r"([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d))?")
_EPOCH = datetime(1970, 1, 1)


def clock_times_s(table: Table) -> Ints | None:
    """Seconds since midnight if the stamps are bare times of day, such as 13:45."""
    cells = table.columns["time"]
    if not _CLOCK.fullmatch(cells[0]):
        return None
    matches = [_CLOCK.fullmatch(cell) for cell in cells]
    table.refuse(
        "time",
        np.array([not match for match in matches]),
        "is no time from 00:00 to 23:59. Correct or drop the row.",
    )
    parts = np.array([[int(part or 0) for part in match.groups()] for match in matches if match])
    return parts @ [3600, 60, 1]


def instants_s(table: Table, timezone: str) -> Ints:
    """Unix time of ISO 8601 stamps. One without an offset is read in `timezone`."""
    parsed = [_parse(cell) for cell in table.columns["time"]]
    table.refuse(
        "time",
        np.array([stamp is None for stamp in parsed]),
        "is not an ISO 8601 time. Write it as 2017-08-17 13:45, with or without an offset.",
    )
    stamps = [stamp for stamp in parsed if stamp is not None]
    wall_s = np.array([round((s.replace(tzinfo=None) - _EPOCH).total_seconds()) for s in stamps])
    offsets = [stamp.utcoffset() for stamp in stamps]
    if len(set(offsets)) > 3:  # ISO 8601 would read the end of 13:45-14:00 as an offset.
        raise InputError(f"{table.place(0)}: the stamps look like ranges. Give the start alone.")
    unix_s = wall_s - np.array([int(offset.total_seconds()) if offset else 0 for offset in offsets])

    naive = np.array([offset is None for offset in offsets])
    wall = pd.DatetimeIndex(pd.to_datetime(wall_s[naive], unit="s"))
    # The autumn hour comes twice. The one that lies nearer the file's start is the earlier.
    earlier = ~wall.duplicated(keep="first" if wall_s[0] <= wall_s[-1] else "last")
    local = wall.tz_localize(timezone, ambiguous=earlier, nonexistent="NaT")
    skipped = np.zeros(len(stamps), dtype=bool)
    skipped[naive] = local.isna()
    table.refuse(
        "time",
        skipped,
        f"does not exist in {timezone}, as the clocks skip it. Correct time.timezone, or give "
        "the stamps an offset.",
    )
    unix_s[naive] = local.as_unit("s").asi8
    return unix_s


def _parse(cell: str) -> datetime | None:
    try:
        stamp = datetime.fromisoformat(cell)
    except ValueError:
        return None
    return stamp if 1900 <= stamp.year <= 2200 else None
