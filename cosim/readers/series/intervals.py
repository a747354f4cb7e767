"""Works out the interval of time that each row stands for."""

from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cosim.arrays import Floats, Ints, Mask
from cosim.series.profile import DAY_S
from cosim.timeline import midnights_s

from ..layout import Stamp, zone_named
from ..source import setting
from ..tables.numbers import plain
from ..tables.table import Table
from . import stamps
from .export import Export

_STEADY_ROWS = 6
"""So many longer spacings in a row are another interval, and not missing rows."""


@dataclass(frozen=True)
class Intervals:
    """Sorted, and apart from each other. A table with several registers has a row for each."""

    start_s: Ints
    end_s: Ints
    of_row: Ints
    """The interval of each row of the table."""
    stamp_s: Ints
    stamp: Stamp
    zone: str
    offset_s: int = 0
    """Of the first stamp, from UTC."""
    daily: bool = False
    doubt: str = ""
    """Why the lengths of the intervals are not certain."""

    @property
    def hours(self) -> Floats:
        return (self.end_s - self.start_s) / 3600

    def in_order(self, rows: Floats) -> Floats:
        """Values per row of a table without registers, sorted as the intervals are."""
        return rows[np.argsort(self.of_row)]


def read_intervals(export: Export, timezone: str, register: Ints | None = None) -> Intervals:
    """Stamps without an offset are in `timezone`, unless the layout has its own."""
    layout, time = export.layout, export.time
    name, cells = " ".join(time.stamp), _joined(export.table, time.stamp)
    until = _joined(export.table, time.until) if time.until else None
    shown = export.table.columns[name] if len(time.stamp) == 1 else pa.array(cells)
    table = replace(export.table, columns={name: shown, "end": pa.array(until) if until else shown})
    if ranges := stamps.split_ranges(cells):
        cells, until = ranges
    if until and layout.stamp not in (None, "start"):
        raise table.source.error("its rows give both start and end. Remove the key stamp.")
    stamp = layout.stamp or ("end" if time.is_end else "start")
    register = np.zeros(len(cells), dtype=np.int64) if register is None else register
    if stamps.CLOCK.fullmatch(cells[0]):
        return _daily(table, name, cells, stamp, register, timezone)

    day_first = layout.day_first
    if day_first is None and (day_first := stamps.shows_day_first(cells + (until or []))) is None:
        reason = f"can be read day or month first. Set {setting('day_first = true')}, or false."
        table.refuse(name, np.arange(len(cells)) == 0, reason)
    parsed = stamps.parse(cells, bool(day_first))
    reason = "is not a time. Write it as 2017-08-17 13:45, with or without an offset."
    table.refuse(name, np.isnan(parsed.wall_s), reason)
    if stamps.is_serial(cells[0]):
        table.source.warn("its times are numbers, and are read as a spreadsheet's days since 1900.")

    zone_name = layout.timezone or timezone
    zone = zone_named(zone_name)
    unix_s = _instants_s(table, name, parsed, zone, register, stamp)
    offset_s = int(parsed.wall_s[0] - unix_s[0])
    stamp_s, first, of_row = np.unique(
        unix_s + export.shift_s, return_index=True, return_inverse=True
    )
    length_s, doubt = None, ""
    if until:
        length_s = _lengths_s(table, until, bool(day_first), parsed, unix_s, zone)
    elif "period" in export.table.columns and export.format == "Solcast":
        length_s = _periods_s(export.table)
    if length_s is None:
        start_s, end_s = _by_spacing(table, stamp_s, stamp, timezone)
        doubt = _change_of_interval(stamp_s, table.lines[first])
    else:
        start_s = stamp_s - length_s[first] * (stamp == "end")
        end_s = start_s + length_s[first]
        overlaps = np.append(start_s[1:] < end_s[:-1], False)[of_row]
        reason = "overlaps another row's interval. Keep one row for each time."
        table.refuse(name, overlaps | (length_s != length_s[first][of_row]), reason)
    if layout.stamp is None and stamp == "start" and not until and _ends_days(parsed.wall_s):
        cure = setting('stamp = "end"')
        table.source.warn(
            "its stamps are read as starts, but run from just after midnight to midnight, as ends "
            f'do. Settle it: {cure}, or "start".'
        )
    if not np.isnan(parsed.offset_s).any():
        zone_name = "the stamps' own offsets"
    return Intervals(start_s, end_s, of_row, stamp_s, stamp, zone_name, offset_s, doubt=doubt)


def usual_s(spacings_s: Ints) -> int:
    values_s, counts = np.unique(spacings_s, return_counts=True)
    return int(values_s[counts.argmax()])


def _joined(table: Table, names: tuple[str, ...]) -> list[str]:
    cells = pc.binary_join_element_wise(*(table.columns[name] for name in names), " ")
    return pc.replace_substring_regex(pc.utf8_lower(plain(cells)), r"\s\s+", " ").to_pylist()


def _repeats(register: Ints, times_s: Floats | Ints, keep: str = "first") -> Mask:
    # One complex key for the pair is several times faster than two columns.
    return pd.Index(times_s + 1j * register).duplicated(keep=keep)


def _daily(
    table: Table, name: str, cells: list[str], stamp: Stamp, register: Ints, timezone: str
) -> Intervals:
    """Times of day alone. Each row holds until the next."""
    table.source.refuse_keys("times of day", "timezone", "typical_year", "cumulative")
    if stamp == "instant":
        raise table.source.error('times of day mark a "start" or an "end". Change the key stamp.')
    clock_s = np.array([stamps.clock_s(cell) for cell in cells])
    if stamp == "end":
        clock_s[clock_s == 0] = DAY_S
    valid = clock_s <= DAY_S - (stamp == "start")
    table.refuse(name, ~valid, "is no time from 00:00 to 23:59. Correct or drop the row.")
    table.refuse(name, _repeats(register, clock_s), "appears twice. Keep one row for each time.")
    stamp_s, of_row = np.unique(clock_s.astype(np.int64), return_inverse=True)
    edges_s = np.append(0, stamp_s) if stamp == "end" else np.append(stamp_s, DAY_S)
    return Intervals(edges_s[:-1], edges_s[1:], of_row, stamp_s, stamp, timezone, daily=True)


def _instants_s(
    table: Table, name: str, parsed: stamps.Stamps, zone: tzinfo, register: Ints, stamp: Stamp
) -> Ints:
    naive = np.isnan(parsed.offset_s)

    def placed(before_s: int) -> Floats:
        unix_s = parsed.wall_s - parsed.offset_s
        if naive.any():
            local_s = _localised_s(parsed.wall_s[naive] - before_s, register[naive], zone)
            unix_s[naive] = local_s + before_s
        return unix_s

    unix_s = placed(0)
    # Where the clocks change, some meters end an interval on the clock that it began on.
    if stamp == "end" and (np.isnan(unix_s) | _repeats(register, unix_s)).any():
        other_s = placed(1)
        unix_s = unix_s if np.isnan(other_s).any() else other_s
    cure = setting('timezone = "UTC+1"')
    table.refuse(
        name,
        np.isnan(unix_s),
        f"does not exist in {zone}, as the clocks skip it. Name the file's own zone, as in {cure}.",
    )
    cure = setting('timezone = "Europe/Vienna"')
    table.refuse(
        name,
        _repeats(register, unix_s),
        f"appears twice. Keep one row for each time. If the clocks went back then, name the "
        f"file's zone, as in {cure}.",
    )
    return unix_s.astype(np.int64)


def _localised_s(wall_s: Floats, register: Ints, zone: tzinfo) -> Floats:
    """Unix time. NaN where the clocks skip it."""
    wall = pd.DatetimeIndex(wall_s.astype(np.int64).astype("datetime64[s]"))
    early_s, late_s = (
        np.where(local.isna(), np.nan, local.as_unit("s").asi8)
        for summer in (True, False)
        for local in [wall.tz_localize(zone, np.full(len(wall), summer), nonexistent="NaT")]
    )
    early_s, late_s = np.minimum(early_s, late_s), np.maximum(early_s, late_s)
    # The autumn hour comes twice. A row is in the second if its stamp came before, or if the
    # clock has gone back and its stamp does not come again.
    rows = np.flatnonzero(early_s < late_s)[:: 1 if wall_s[0] <= wall_s[-1] else -1]
    twice_s, owner = wall_s[rows], register[rows]
    gone_back = twice_s < pd.Series(twice_s).groupby([owner, twice_s // DAY_S]).cummax().to_numpy()
    second = rows[_repeats(owner, twice_s) | gone_back & ~_repeats(owner, twice_s, keep="last")]
    early_s[second] = late_s[second]
    return early_s


def _lengths_s(
    table: Table,
    until: list[str],
    day_first: bool,
    start: stamps.Stamps,
    unix_s: Ints,
    zone: tzinfo,
) -> Ints:
    if stamps.CLOCK.fullmatch(until[0]):
        length_s = (np.array([stamps.clock_s(cell) for cell in until]) - start.wall_s) % DAY_S
        length_s[length_s > DAY_S - 3600] -= DAY_S  # As in 02:45 to 02:00.
        offset_s = np.full(len(until), np.nan)
    else:
        end = stamps.parse(until, day_first)
        length_s, offset_s = end.wall_s - start.wall_s, end.offset_s - start.offset_s
    table.refuse("end", np.isnan(length_s), "is not a time. Write it as 2017-08-17 13:45.")
    length_s += length_s % 60 == 59  # As in 13:45:00 to 13:59:59.

    def change_s(after_s: Floats) -> Floats:
        """How far the clock has been put forward, so long after each start."""
        ends_s = unix_s + after_s.astype(np.int64)
        ends = pd.DatetimeIndex(ends_s.astype("datetime64[s]"), tz="UTC").tz_convert(zone)
        return ends.tz_localize(None).as_unit("s").asi8 - ends_s - (start.wall_s - unix_s)

    # Across a change of the clocks, the true length is one that leads to the end's reading.
    true_s = length_s - np.nan_to_num(offset_s)
    for shift_s in (3600, -3600):
        fits = (change_s(length_s - shift_s) == shift_s) & (length_s > shift_s)
        fits &= np.isnan(start.offset_s) & ((length_s <= 0) | (change_s(length_s) != 0))
        # 02:45 to 03:00 on the old clock is a quarter of an hour too.
        fits &= length_s != usual_s(length_s.astype(np.int64)) if length_s.max() < DAY_S else True
        true_s = np.where(fits, length_s - shift_s, true_s)
    table.refuse("end", true_s <= 0, "is not after its start. Correct the row, or the zone.")
    return true_s.astype(np.int64)


def _periods_s(table: Table) -> Ints:
    """From ISO 8601 durations such as PT30M."""
    parts = pd.Series(table.text("period")).str.extract(r"(?i)^PT([1-9]\d{0,3})([MH])$")
    table.refuse("period", parts[0].isna().to_numpy(), "is no duration. Write it as PT30M.")
    return parts[0].to_numpy(np.int64) * np.where(parts[1].str.upper() == "H", 3600, 60)


def _by_spacing(table: Table, stamp_s: Ints, stamp: Stamp, timezone: str) -> tuple[Ints, Ints]:
    """A row holds for the file's usual interval at most, so missing rows become gaps."""
    if len(stamp_s) < 2:
        raise table.source.error("one row does not show how long it holds. Add a second.")
    spacings_s = np.diff(stamp_s)
    step_s = usual_s(spacings_s)
    slack_s = 3600 if step_s >= DAY_S else 0  # A local day can last 25 hours.
    held_s = np.where(spacings_s <= step_s + slack_s, spacings_s, step_s)
    before_s, after_s = np.append(step_s, held_s), np.append(held_s, step_s)
    if stamp != "instant":
        return (stamp_s, stamp_s + after_s) if stamp == "start" else (stamp_s - before_s, stamp_s)
    start_s, end_s = stamp_s - before_s // 2, stamp_s + (after_s + 1) // 2
    # A day must not depend on the next day's first value, so its own last one holds until then.
    midnight_s = midnights_s(stamp_s[0], stamp_s[-1], timezone)
    today = np.searchsorted(midnight_s, stamp_s, side="right") - 1
    ends_day = (end_s < midnight_s[today + 1]) & (stamp_s + after_s >= midnight_s[today + 1])
    return np.maximum(start_s, midnight_s[today]), np.where(ends_day, midnight_s[today + 1], end_s)


def _change_of_interval(stamp_s: Ints, lines: Ints) -> str:
    spacings_s = np.diff(stamp_s)
    step_s = usual_s(spacings_s)
    firsts = np.flatnonzero(np.diff(spacings_s, prepend=0))
    steady = firsts[np.diff(firsts, append=len(spacings_s)) >= _STEADY_ROWS]
    return next(
        (
            f"from line {lines[i]} its rows are {spacings_s[i] / 60:g} minutes apart, and "
            f"elsewhere {step_s / 60:g}"
            for i in steady
            if spacings_s[i] > step_s
        ),
        "",
    )


def _ends_days(wall_s: Floats) -> bool:
    first_s, second_s = np.unique(wall_s)[:2] if np.ptp(wall_s) else (0, 0)
    return wall_s.max() % DAY_S == 0 and 0 < first_s % DAY_S == second_s - first_s
