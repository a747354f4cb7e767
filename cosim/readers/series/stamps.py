"""Turns the spellings of dates and times into numbers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime
from functools import lru_cache

import numpy as np

from cosim.arrays import Floats
from cosim.series.profile import DAY_S

_EPOCH = datetime(1970, 1, 1)
_EPOCH_SERIAL = 25_569
_YEARS = range(1900, 2201)
_MONTHS = "jan feb mar|mär|mrz|mrt apr may|mai|mei jun jul aug sep oct|okt nov dec|dez"
_MONTH = {name: n for n, names in enumerate(_MONTHS.split(), 1) for name in names.split("|")}
_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "cet": 1, "mez": 1, "cest": 2, "mesz": 2}

_CLOCK = r"(\d{1,2}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?\s?(am|pm|uhr)?"
_NUMERIC_DATE = r"(\d{1,4})([-/.]) ?(\d{1,2})[-/.] ?(\d{1,4})\.?"
_WORDED_DATE = r"\d{1,2}[-. ]+[a-zä]{3,9}[-., ]+\d\d(?:\d\d)?|[a-zä]{3,9}\.? \d{1,2},? \d{4}"
CLOCK = re.compile(_CLOCK)
_STAMP = re.compile(
    rf"(?:[a-z]{{2,9}}[.,]* )??(?P<date>{_NUMERIC_DATE}|{_WORDED_DATE}|\d{{8}})"
    rf"(?:[t ,_]+(?P<clock>{_CLOCK})\s?(?P<zone>{'|'.join(_ZONE_HOURS)})?"
    r"(?P<offset>[+-]\d{1,2}(?::?\d\d)?)?)?"
)
_DAY_OR_MONTH = re.compile(r"(?:[a-z]+[.,]* )?(\d{1,2})[-/] ?(\d{1,2})[-/] ?(\d{4}|\d\d)(?!\d)")
_RANGE = re.compile(r"(.*\d:\d\d.*?)\s+(?:to|bis|tot|-|\N{EN DASH})\s+(.*\d:\d\d.*)")
_TIGHT_RANGE = re.compile(r"(.*\d:\d\d)[-\N{EN DASH}](\d\d?:\d\d)")
_SERIAL = re.compile(r"[1-7]\d{4}(?:[.,](\d+))?")


@dataclass(frozen=True)
class Stamps:
    wall_s: Floats
    """What the clock showed, in seconds since it showed 1970-01-01. NaN if unreadable."""
    offset_s: Floats
    """From UTC. NaN where the stamp has none."""


def parse(cells: Sequence[str], day_first: bool) -> Stamps:
    """`cells` are in lower case. `day_first` decides on 01/02/2024."""
    parsed = np.array([_stamp(cell, day_first) for cell in cells], dtype=float).reshape(-1, 2)
    return Stamps(parsed[:, 0].round(), parsed[:, 1])


def looks_like_time(cell: str) -> bool:
    """Bare numbers do not count, as they could as well be values."""
    cell = match[1] if (match := _RANGE.fullmatch(cell) or _TIGHT_RANGE.fullmatch(cell)) else cell
    if re.fullmatch(r"[\d.,]*", cell) and cell.count(".") < 2:
        return False
    is_spelled_out = CLOCK.fullmatch(cell) or _STAMP.fullmatch(cell)
    return bool(is_spelled_out) or not np.isnan(_stamp(cell, day_first=True)[0])


def is_serial(cell: str) -> bool:
    """Whether it is a spreadsheet's count of days."""
    return bool(_SERIAL.fullmatch(cell))


def shows_day_first(cells: Sequence[str]) -> bool | None:
    """None if the cells leave it open. True too where the order does not matter."""
    dates = {cell[:24] for cell in cells if not cell[:4].isdigit()}
    found = {match.groups() for text in dates if (match := _DAY_OR_MONTH.match(text))}
    if any(int(second) > 12 for _, second, _ in found) and all(int(f[0]) <= 12 for f in found):
        return False
    # 24-06-01 could also have the year first.
    if any(int(first) > 12 and len(year) == 4 for first, _, year in found):
        return True
    return True if all(int(a) == int(b) and len(year) == 4 for a, b, year in found) else None


def split_ranges(cells: Sequence[str]) -> tuple[list[str], list[str]] | None:
    """The starts and ends, if the cells are ranges such as '2024-06-01 13:45 to 14:00'."""
    pattern = _RANGE if _RANGE.fullmatch(cells[0]) else _TIGHT_RANGE
    if not pattern.fullmatch(cells[0]):
        return None
    pairs = [m.groups() if (m := pattern.fullmatch(cell)) else (cell, "") for cell in cells]
    starts, ends = [pair[0] for pair in pairs], [pair[1] for pair in pairs]
    # The end of 13:45-14:00 reads like an offset, but a zone has few of those.
    is_offset = pattern is _TIGHT_RANGE and len(set(ends)) <= 3 and not CLOCK.fullmatch(starts[0])
    return None if is_offset else (starts, ends)


@lru_cache(maxsize=2000)
def clock_s(text: str) -> float:
    """Seconds since midnight, up to 24:00. NaN if it is no time of day."""
    if not (match := CLOCK.fullmatch(text)):
        return np.nan
    hour = int(match[1])
    if match[4] in ("am", "pm"):
        if hour > 12:
            return np.nan
        hour = hour % 12 + 12 * (match[4] == "pm")
    seconds = hour * 3600 + int(match[2]) * 60 + float(match[3] or 0)
    return seconds if seconds <= DAY_S else np.nan


def _stamp(cell: str, day_first: bool) -> tuple[float, float]:
    if ":" not in cell and (serial := _SERIAL.fullmatch(cell)):
        seconds = (float(cell.replace(",", ".")) - _EPOCH_SERIAL) * DAY_S
        # Too few decimals leave a whole minute some seconds off.
        minute_s, precision_s = round(seconds / 60) * 60, DAY_S / 10 ** len(serial[1] or "")
        return (minute_s if abs(minute_s - seconds) <= precision_s else seconds), np.nan
    if cell.isascii() and cell.isdigit():
        if cell.startswith(("19", "20")) and len(cell) in (10, 12, 14):
            cell = f"{cell[:8]} {cell[8:10]}:{cell[10:12] or '00'}:{cell[12:] or '00'}"
        elif len(cell) in (10, 13):  # Unix time, in seconds or milliseconds.
            cell = datetime.fromtimestamp(int(cell[:10]), UTC).isoformat()
        elif len(cell) != 8:
            return np.nan, np.nan
    try:
        stamp = datetime.fromisoformat(cell.upper())
    except ValueError:
        return _spelled_out(cell, day_first)
    if stamp.year not in _YEARS:
        return np.nan, np.nan
    if (offset := stamp.utcoffset()) is None:
        return (stamp - _EPOCH).total_seconds(), np.nan
    return stamp.timestamp() + offset.total_seconds(), offset.total_seconds()


def _spelled_out(cell: str, day_first: bool) -> tuple[float, float]:
    if not (match := _STAMP.fullmatch(cell)):
        return np.nan, np.nan
    offset_s = _ZONE_HOURS.get(match["zone"], np.nan) * 3600
    if offset := match["offset"]:
        digits = offset[1:].replace(":", "")
        hours, minutes = (digits[:-2], digits[-2:]) if len(digits) > 2 else (digits, "0")
        offset_s = int(f"{offset[0]}1") * (int(hours) * 3600 + int(minutes) * 60)
    return _date_s(match["date"], day_first) + clock_s(match["clock"] or "0:00"), offset_s


@lru_cache(maxsize=2000)
def _date_s(text: str, day_first: bool) -> float:
    if numeric := re.fullmatch(_NUMERIC_DATE, text):
        day, mark, month, year = numeric.groups()
        if len(day) == 4:
            year, day = day, year
        elif mark != "." and not day_first:  # Nobody writes the month first between dots.
            day, month = month, day
    elif text.isdigit():
        year, month, day = text[:4], text[4:6], text[6:]
    else:
        day, year = re.findall(r"\d+", text)
        month = str(_MONTH.get(re.sub(r"[^a-zä]", "", text)[:3], 0))
    full_year = int(year) + (len(year) == 2) * (1900 if int(year) >= 70 else 2000)
    try:
        days = (date(full_year, int(month), int(day)) - _EPOCH.date()).days
    except ValueError:
        return np.nan
    return days * DAY_S if full_year in _YEARS else np.nan
