"""Finds a time series' header, its rows, and the columns that tell the time."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pyarrow as pa

from cosim.arrays import Ints
from cosim.errors import some_of

from ..source import setting
from ..tables.numbers import NUMBER_LIKE, matches
from ..tables.sheet import Finder, Rows, Sheet, row_with
from ..tables.table import Table
from ..text import fold
from ..units import split_brackets
from .stamps import CLOCK, looks_like_time

_TIME_NAME = re.compile(
    r"(date|time|date[ _/]?time|time ?stamp|datum|zeit|zeitstempel|uhrzeit"
    r"|mess[ _]?(datum|zeitpunkt)|period_? ?(start|end))([ _]?\(?utc\)?)?"
)
_END_NAME = re.compile(r"(?<![a-z])(period)?(end|ende|ending|until|to|bis|tot)(?![a-z])|^endtime$")
_MAX_BLOCKS = 10_000
_PARTS = ("year", "month", "day", "hour")
_STAMP_START = r"([a-zä]{2,9}[.,]* ){0,2}\d.*"


@dataclass(frozen=True)
class TimeColumns:
    """A stamp can be spread over several columns, such as a date and a time of day."""

    stamp: tuple[str, ...]
    until: tuple[str, ...] = ()
    """The end of each interval, where `stamp` is its start."""
    is_end: bool = False
    """Whether the header says that `stamp` ends the interval."""


def finders(named: str | list[str] | None) -> list[Finder]:
    """From the surest sign of a header to the weakest."""
    if named:
        return [row_with(*([named] if isinstance(named, str) else named))]
    return [_named_time, row_with(*_PARTS), _above_stamps, row_with("time")]


def _named_time(rows: Rows) -> int | None:
    for i, row in enumerate(rows):
        for j, name in enumerate(row):
            if _is_time_name(name) and any(row[:j] + row[j + 1 :]):
                below = "".join(rows[i + 1][j : j + 1]) if i + 1 < len(rows) else ""
                # Export details such as 'date, 2024-06-01' hold a stamp themselves.
                is_detail = any(map(looks_like_time, row))
                if not is_detail and (re.fullmatch(_STAMP_START, below) or _has_units(rows, i)):
                    return i
    return None


def _above_stamps(rows: Rows) -> int | None:
    stamped = [{j for j, cell in enumerate(row[:20]) if looks_like_time(cell)} for row in rows]
    for i in range(len(rows) - 2):
        if not stamped[i] and stamped[i + 1] & stamped[i + 2] and any(rows[i][1:]):
            return i - 1 if i and _has_units(rows, i - 1) else i
    return None


def _has_units(rows: Rows, header: int) -> bool:
    """Whether the row under this one gives units, and data follows."""
    if header + 2 >= len(rows):
        return False
    names, below = (list(filter(None, row)) for row in rows[header : header + 2])
    is_data = any(looks_like_time(cell) or re.fullmatch(NUMBER_LIKE, cell) for cell in below)
    is_header = any(map(_is_time_name, below))
    has_unit = any(re.search(r"\b([km]?wh?|p\.?u|units?|[ckf])\b|[/°%]|^-$", c) for c in below)
    if not has_unit or is_data or is_header or len(names) < max(2, len(below)):
        return False
    return any(map(_is_time_name, names)) or any(map(looks_like_time, rows[header + 2]))


def table_under(sheet: Sheet, at: int, has_legend: bool = False) -> tuple[Table, TimeColumns]:
    """The data under the header in row `at`, without the notes and totals that follow it."""
    head = sheet.rows(at + 3)
    header, first = list(head[at]), at + 1
    if _has_units(head, at):
        units = [unit.strip("()[]-") for unit in head[first]]
        header = [f"{n} ({u})" if n and u else n for n, u in zip(header, units, strict=True)]
        first += 1
    if first >= len(sheet.lines):
        raise sheet.source.error("there are no rows under the header. Add the data.")
    if not header[0] and looks_like_time(head[first][0]):  # As pandas saves its index.
        header[0] = "index"
    cells = {name: cell for name, cell in zip(header, head[first], strict=True) if name}
    if sheet.source.layout.time is None and set(_PARTS) <= cells.keys() and "time" not in cells:
        table = Table.under(sheet, header, at, _rows(sheet, at, first, header.index("year"), False))
        return with_time_from_parts(table), TimeColumns(("time",))
    time = _time_columns(sheet, cells, head[at])
    if time.stamp[0] not in header:  # The scenario's names lack the units.
        time = replace(time, stamp=tuple(header[head[at].index(name)] for name in time.stamp))
    rows = _rows(sheet, at, first, header.index(time.stamp[0]), has_legend)
    return Table.under(sheet, header, at, rows), time


def with_time_from_parts(table: Table) -> Table:
    """Replaces the columns year, month, day, hour and minute by one named time."""
    names = [name for name in (*_PARTS, "minute") if name in table.columns]
    parts = np.column_stack([table.numbers(name) for name in names] + [np.zeros(len(table.lines))])
    stamps = ["{:04g}-{:02g}-{:02g} {:02g}:{:02g}".format(*row) for row in parts.tolist()]
    others = {name: cells for name, cells in table.columns.items() if name not in names}
    return replace(table, columns=others | {"time": pa.array(stamps)})


def _time_columns(sheet: Sheet, first: dict[str, str], header: list[str]) -> TimeColumns:
    """`first` is the first row of data."""
    if named := sheet.source.layout.time:
        given = tuple(fold(n) for n in ([named] if isinstance(named, str) else named))
        return TimeColumns(given, is_end=bool(_END_NAME.search(given[-1])))
    names = [n for n, cell in first.items() if looks_like_time(cell) or _is_time_name(n)]
    clocks = [name for name in names if CLOCK.match(first[name])]
    if "time" in names and "time" not in clocks:
        return TimeColumns(("time",))

    def stamp(candidates: list[str]) -> tuple[str, ...]:
        dates = [name for name in candidates if name not in clocks]
        times = [name for name in candidates if name in clocks]
        if len(dates) > 1 or len(times) > 1:
            cure = setting(f'time = "{candidates[0]}"')
            raise sheet.source.error(
                f"the columns {some_of(candidates)} all hold times. Choose one: {cure}."
            )
        return tuple(dates if dates and ":" in first[dates[0]] else dates + times)

    ends = stamp([name for name in names if _END_NAME.search(name)])
    starts = stamp([name for name in names if not _END_NAME.search(name)])
    if not starts and not ends:
        raise sheet.source.error(f"no column of {some_of(header)} holds times. Add one.")
    if not starts:
        return TimeColumns(ends, is_end=True)
    if ends and ends[0] in clocks and not any(":" in first[name] for name in starts):
        return TimeColumns(starts + ends, is_end=True)
    return TimeColumns(starts, ends)


def _is_time_name(name: str) -> bool:
    return bool(_TIME_NAME.fullmatch(split_brackets(name)[0]))


def _rows(sheet: Sheet, at: int, first: int, time_column: int, has_legend: bool) -> Ints:
    """A header that comes again starts a new block: a later period, or another series."""
    source, times = sheet.source, sheet.columns[time_column]
    cells = times.to_numpy(zero_copy_only=False)
    header = sheet.row(at)
    again = [i for i in np.flatnonzero(cells == cells[at])[:_MAX_BLOCKS] if sheet.row(i) == header]
    stamped = matches(times, _STAMP_START)
    blocks, left_out = [], list[int]()
    for start, end in pairwise([*again, len(cells)]):
        rows = np.arange(start + first - at, end)
        count = np.flatnonzero(stamped[rows]).max(initial=-1) + 1 or len(rows)
        blocks.append(rows[:count])
        left_out += sheet.lines[rows[count:]].tolist()

    number = None if sheet.form.startswith("Excel") else source.layout.table
    starts = [cells[rows[0]] for rows in blocks if len(rows)]
    if isinstance(number, int) and number <= len(blocks):
        return blocks[number - 1]
    if number or len(set(starts)) < len(starts):
        raise source.error(
            f"it holds {len(blocks)} tables, from line {some_of(sheet.lines[again].tolist())}. "
            f"Choose one by its number: {setting(f'table = {len(blocks)}')}."
        )
    if left_out and not has_legend:
        source.warn(f"line {some_of(left_out)}, below the data, has no time and is left out.")
    return np.concatenate(blocks)
