"""What meters do to power: they count it up, and split it by direction and tariff."""

import re
from dataclasses import replace

import numpy as np

from cosim.arrays import Floats
from cosim.errors import some_of
from cosim.series.gaps import MAX_GAP_S
from cosim.series.profile import DAY_S
from cosim.timeline import midnights_s

from ..source import Source, setting
from .intervals import Intervals, usual_s

_DIRECTIONS = {
    "import": r"imports?|offtake|afname|consumption|verbrauch|(?:netz)?bezug|a\+",
    "export": r"exports?|injection|injectie|feed.?in|(?:netz)?einspeisung|a-",
}
_TARIFF = r"[teb]?\d|day|night|dag|nacht|ht|nt|peak|off.?peak|tariff?|grid|active|energy|power"
_REGISTER = {
    direction: re.compile(rf"(?:(?:{_TARIFF})[ _]+)*(?:{words})(?:[ _]+(?:{_TARIFF}))*")
    for direction, words in _DIRECTIONS.items()
}


def direction_of(name: str) -> str | None:
    """'import' or 'export', for a register such as 'offtake night' or 'export t2'."""
    return next((way for way, pattern in _REGISTER.items() if pattern.fullmatch(name)), None)


def combined(source: Source, columns: dict[str, Floats], is_pv: bool) -> dict[str, Floats]:
    """One meter's registers as one column. Any other columns come back as they are."""
    names = {way: [n for n in columns if direction_of(n) == way] for way in _DIRECTIONS}
    imports, exports = names.values()
    others = [name for name in columns if not direction_of(name)]
    if others and not (imports and exports):
        return columns
    for way, registers in names.items():
        if len(registers) > 1 and any(re.fullmatch(_DIRECTIONS[way], n) for n in registers):
            raise source.error(
                f"one of {some_of(registers)} may be the sum of the others. Name those to read: "
                f"{setting('columns = [...]')}."
            )
    if others:
        source.warn(f"column {some_of(others)} is neither import nor export, and is ignored.")
    drawn = sum((columns[name] for name in imports), np.zeros(1))
    # Some meters give export a minus sign.
    fed = sum((np.abs(columns[name]) for name in exports), np.zeros(1))
    if is_pv:
        if not exports:
            raise source.error(
                f"it has no export register, only {some_of(imports)}. If that is the generation, "
                + f"""set {setting('columns = { pv = "..." }')}."""
            )
        source.warn(f"PV is {' + '.join(exports)}, which lacks what was used behind the meter.")
        return {"export": fed}
    if exports:
        source.warn(
            f"the load is {' - '.join([' + '.join(imports), *exports]).strip()}. Generation "
            "behind the meter is thus part of the load, so do not list it as a plant too."
        )
    elif len(imports) > 1:
        source.warn(f"the load is {' + '.join(imports)}.")
    return {"net" if exports else "import": drawn - fed}


def is_running_total(source: Source, columns: dict[str, Floats]) -> bool:
    """Whether columns of energy are a counter's readings. Raises where that is unclear."""
    if source.layout.cumulative is not None:
        return source.layout.cumulative
    rising, certain = [], True
    for name, column in columns.items():
        known = np.abs(column[~np.isnan(column)])
        steps = np.diff(known)
        rises, falls = steps[steps > 0], int((steps < 0).sum())
        # A register that has only just begun to count shows nothing either way.
        if len(rises) > 5 * falls and (len(rises) > 2 or known[0] > 0):
            rising.append(name)
            certain &= len(rises) > 2 and bool(np.median(known) > 20 * np.median(rises))
        certain &= falls <= len(steps) / 500
    if rising and not certain:
        raise source.error(
            f"{some_of(rising)} nearly always rises, so it may be a running total or the energy "
            f"of each interval. Set {setting('cumulative = true')}, or false."
        )
    if rising:
        source.warn(
            "its values keep rising, so they are read as running totals. If each is the energy "
            f"of one interval, set {setting('cumulative = false')}."
        )
    return bool(rising)


def between_readings(
    source: Source, when: Intervals, columns: dict[str, Floats], timezone: str
) -> tuple[Intervals, dict[str, Floats]]:
    """The energy from each reading to the next.

    Over a short gap within one day it is known, and is spread evenly.
    """
    read_s = when.stamp_s
    if len(read_s) < 2:
        raise source.error("one reading gives no energy. Add a second.")
    midnight_s = midnights_s(read_s[0], read_s[-1], timezone)
    step_s = usual_s(np.diff(read_s))
    slack_s = 3600 if step_s >= DAY_S else step_s // 10
    energies, bridged, falls = {}, 0, 0
    for name, column in columns.items():
        known = ~np.isnan(column)
        at_s, steps = read_s[known], np.diff(np.abs(column[known]))
        span_s = np.diff(at_s)
        # After a fall, the next step may only be the way back from a false reading.
        fell = steps < 0
        falls += int(fell.sum())
        fell[1:] |= fell[:-1].copy()
        is_late = span_s > step_s + slack_s
        same_day = at_s[1:] <= midnight_s[np.searchsorted(midnight_s, at_s[:-1], side="right")]
        usable = ~fell & (~is_late | same_day & (span_s <= step_s + MAX_GAP_S))
        bridged += int((usable & is_late).sum())
        rate = np.where(usable, np.diff(column[known]) / span_s, np.nan)
        rows = np.searchsorted(at_s, read_s[:-1], side="right") - 1
        energies[name] = np.append(rate, np.nan)[rows] * np.diff(read_s)
    if bridged:
        source.warn(f"{bridged} short gaps between readings had their energy spread evenly.")
    if falls:
        source.warn(f"a running total falls {falls} times. The intervals there count as gaps.")
    return replace(when, start_s=read_s[:-1], end_s=read_s[1:], stamp="end", doubt=""), energies
