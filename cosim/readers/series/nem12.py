"""Reads NEM12, the Australian market's meter format, into one row per interval and register."""

import numpy as np
import pyarrow as pa

from cosim.errors import some_of

from ..tables.sheet import Sheet, require_shape
from ..tables.table import Table
from .export import Export
from .header import TimeColumns

_DIRECTIONS = {"e": "import", "b": "export"}
"""By a channel's first letter. The other channels are reactive power and the like."""


def read_nem12(sheet: Sheet, at: int) -> Export:
    """Record 200 opens a channel, 300 is one day of it, and 400 the quality of part of that day."""
    source = sheet.source
    source.refuse_keys("NEM12", "time", "table")
    records: list[list[str]] = []
    day: list[list[str]] = []
    lines: list[int] = []
    register, unit, minutes, meters = "", "", 0, set()
    for line, row in zip(sheet.lines[at:].tolist(), sheet.rows(len(sheet.lines))[at:], strict=True):
        null = slice(0)
        if row[0] == "200" and len(row) > 8 and row[8] in ("1", "5", "10", "15", "30", "60"):
            direction = _DIRECTIONS.get(row[4][:1])
            register = f"{direction} {row[4]}" if direction else ""
            unit, minutes = row[7], int(row[8])
            meters.add(row[1])
        elif row[0] == "300" and minutes:
            count = 1440 // minutes
            quality = "".join(row[2 + count : 3 + count])
            if not quality[:1].isalpha():
                raise source.error(f"a day must have {count} values. Download it again.", line)
            clock = [f"{m // 60}:{m % 60:02}" for m in range(0, 1441, minutes)]
            day = [
                [f"{row[1]} {clock[i]}", clock[i + 1], register, row[2 + i], unit]
                for i in range(count if register else 0)
            ]
            records += day
            lines += [line] * len(day)
            require_shape(source, len(records), 1)
            null = slice(count if quality == "n" else 0)
        elif row[0] == "400" and len(row) > 3 and row[1].isdecimal() and row[2].isdecimal():
            null = slice(int(row[1]) - 1, int(row[2])) if row[3] == "n" else null
        elif row[0] not in ("100", "500", "900"):
            raise source.error("this is no valid NEM12 record. Download the file again.", line)
        for record in day[null]:  # Null data is written as zeros.
            record[3] = ""
    if len(meters) > 1:
        raise source.error(f"it holds the meters {some_of(sorted(meters))}. Export one alone.")
    if not records:
        raise source.error("it has no import (E) or export (B) readings. Download it again.")
    names = ("time", "end", "register", "value", "unit")
    columns = dict(zip(names, map(pa.array, zip(*records, strict=True)), strict=True))
    table = Table(sheet, columns, np.array(lines))
    return Export("NEM12", table, TimeColumns(("time",), ("end",)), {"timezone": "UTC+10:00"})
