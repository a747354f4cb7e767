"""Reads load and PV: as multipliers, or as power or energy."""

from dataclasses import dataclass

import numpy as np

from cosim.arrays import Floats, Ints
from cosim.errors import Problems, some_of, suggestion

from ..source import Source, setting
from ..tables.table import Table
from ..text import fold
from ..units import PER_UNIT, Unit, split_unit, unit_named
from . import meters
from .export import Export
from .formats import read_export
from .intervals import Intervals, read_intervals
from .reading import Reading, as_rate

MAX_PV_PU, MAX_LOAD_PU = 2.0, 100.0
"""Beyond these a column holds power, not a multiplier."""
_PV_BAND = ("pv_estimate10", "pv_estimate", "pv_estimate90")
_UNIT_HEADERS = ("unit", "einheit", "eenheid", "uom")
_VALUE_HEADERS = ("value", "wert", "volume", "messwert", "menge", "usage")
_LABEL_HEADERS = ("register", "name", "bus")
"""In a long table, these say whose value a row holds."""


@dataclass(frozen=True)
class _Column:
    header: str
    name: str
    unit: Unit


def read_power(source: Source, timezone: str, is_pv: bool, quantiles: bool = False) -> Reading:
    """In p.u., or in MW if the file or the layout gives a unit of power or energy."""
    source.refuse_keys("load and PV", "temperature_unit")
    export = read_export(source)
    table = export.table
    label = _label_header(export)
    chosen = _columns(export, label, quantiles)
    in_mw = chosen[0].unit.quantity == "power"
    if not in_mw:
        source.refuse_keys("values without a unit of power or energy", "base_kw", "cumulative")

    problems, rows = Problems(), {}
    for column in chosen:
        with problems.collect():
            rows[column.name] = table.numbers(column.header)
            if not in_mw:
                _require_multipliers(table, column, rows[column.name], is_pv)
    labels, register = np.unique(
        [fold(cell) for cell in table.text(label)] if label else [""], return_inverse=True
    )
    with problems.collect():
        when = read_intervals(export, timezone, register if label else None)
    problems.raise_if_any()

    if label:
        values = _by_label(source, when, labels.tolist(), register, rows[chosen[0].name])
        units = dict.fromkeys(values, chosen[0].unit)
    else:
        values = {name: when.in_order(column) for name, column in rows.items()}
        units = {column.name: column.unit for column in chosen}
    shown = list(values) if label else [column.header for column in chosen]
    unit_names = " and ".join(dict.fromkeys(unit.name for unit in units.values()))
    content = f"{some_of([repr(name) for name in shown])} in {unit_names}"
    energies = {name: column for name, column in values.items() if units[name].is_energy}
    if not when.daily and meters.is_running_total(source, energies):
        if len(energies) < len(values):
            cure = setting('columns = [...], unit = "kWh"')
            raise source.error(f"running totals must all be energy. Name them: {cure}.")
        when, values = meters.between_readings(source, when, values, timezone)
        content += ", as running totals"
    values = {name: as_rate(export, when, column, units[name]) for name, column in values.items()}
    if in_mw:
        values = meters.combined(source, values, is_pv)
    return Reading.of(export, when, values, content, in_mw=in_mw)


def _label_header(export: Export) -> str | None:
    table = export.table
    label = next((header for header in _LABEL_HEADERS if header in table.columns), None)
    if label in (None, "register"):
        return label
    stamps = list(zip(*map(table.text, export.time.stamp), strict=True))
    return label if len(set(stamps)) < 0.75 * len(stamps) else None


def _columns(export: Export, label: str | None, quantiles: bool) -> list[_Column]:
    """The columns to read, each with the name it will go by and its unit."""
    table, layout = export.table, export.layout
    source, given = table.source, layout.columns
    names: dict[str, str] = {}
    if isinstance(given, dict):
        names = {fold(name): table.named(header) for name, header in given.items()}
    if names:
        pairs = [(header, name) for name, header in names.items()]
    elif given and not label:
        pairs = [(table.named(h), "") for h in ([given] if isinstance(given, str) else given)]
    else:
        pairs = [(header, "") for header in _value_headers(export, label, quantiles)]

    stated = unit_named(layout.unit or "") or _unit_of_rows(table)
    columns = []
    for header, name in pairs:
        bare, unit = split_unit(header)
        if stated and unit and stated != unit:
            source.warn(f"'{header}' is read in {stated.name}, although it says {unit.name}.")
        columns.append(_Column(header, name or bare or header, stated or unit or PER_UNIT))
    if not given and (absolute := [c for c in columns if c.unit.quantity == "power"]):
        if ignored := [c.header for c in columns if c not in absolute]:
            source.warn(f"column {some_of(ignored)} has no unit of power, and is ignored.")
        columns = absolute
    headers = some_of([column.header for column in columns])
    if {column.unit.quantity for column in columns} not in ({"power"}, {"multiplier"}):
        cure = setting('unit = "kW"')
        raise source.error(f"{headers} must be all power or all multipliers. Set {cure}, say.")
    if len({column.name for column in columns}) < len(columns) or (label and len(columns) > 1):
        cure = setting(f'columns = {{ value = "{columns[0].header}" }}')
        raise source.error(f"{headers} hold values for the same thing. Choose one: {cure}.")
    return columns


def _value_headers(export: Export, label: str | None, quantiles: bool) -> list[str]:
    table, time = export.table, export.time
    if export.format == "Solcast" and "pv_estimate" in table.columns:
        has_band = quantiles and set(_PV_BAND) <= table.columns.keys()
        return list(_PV_BAND) if has_band else ["pv_estimate"]
    headers = [h for h in table.columns if h not in (*time.stamp, *time.until, label)]
    if set(_UNIT_HEADERS) & set(headers) and (named := [h for h in headers if h in _VALUE_HEADERS]):
        return named
    numeric = [header for header in headers if table.has_numbers(header)]
    if not numeric:
        if headers:
            table.numbers(headers[0])
        raise table.source.error("no column beside the time holds numbers. Add the values.")
    # Beside columns with a unit, text is an export's usual remarks.
    ignored = [h for h in headers if h not in numeric and h not in _UNIT_HEADERS]
    if any(split_unit(header)[1] for header in numeric):
        ignored = [header for header in ignored if split_unit(header)[1]]
    # Dropping an element's empty column must not turn the one that is left into everyone's.
    empty = [h for h in ignored if not any(table.text(h)) or split_unit(h)[1]]
    if text := [header for header in ignored if header not in empty]:
        table.source.warn(f"column {some_of(text)} holds no numbers, and is ignored.")
    return [header for header in headers if header in numeric or header in empty]


def _unit_of_rows(table: Table) -> Unit | None:
    """From a column that gives each row's unit."""
    header = next((header for header in _UNIT_HEADERS if header in table.columns), None)
    if header is None or table.has_numbers(header):
        return None
    cells = np.array(table.text(header))
    unit = unit_named(cells[0])
    others = [cell for cell in np.unique(cells) if unit is None or unit_named(cell) != unit]
    reason = "is not the file's one unit of power or energy. Export active energy alone."
    table.refuse(header, np.isin(cells, others), reason)
    return unit


def _require_multipliers(table: Table, column: _Column, values: Floats, is_pv: bool) -> None:
    low, high = (0, MAX_PV_PU) if is_pv else (-MAX_LOAD_PU, MAX_LOAD_PU)
    base, cure = "plant capacity" if is_pv else "nominal load", setting('unit = "kW"')
    values = values * column.unit.factor
    table.refuse(
        column.header,
        (values < low) | (values > high),
        f"is not between {low:g} and {high:g}. Give it as a multiple of {base}, or name its "
        f"unit, as in {cure}. The key columns chooses what is read.",
    )
    if not is_pv and np.nanmax(values, initial=0) > 5:
        table.source.warn(f"it reaches over 5 times {base}. If it is power, set {cure}, say.")


def _by_label(
    source: Source, when: Intervals, labels: list[str], register: Ints, rows: Floats
) -> dict[str, Floats]:
    """A long table's values, in one column per label."""
    values = np.full((len(when.start_s), len(labels)), np.nan)
    present = np.zeros(values.shape, dtype=bool)
    values[when.of_row, register], present[when.of_row, register] = rows, True
    # A tariff has rows only while it applies.
    directions = np.array([meters.direction_of(label) or "" for label in labels])
    for direction in set(directions) - {""}:
        own = directions == direction
        values[present[:, own].any(axis=1, keepdims=True) & own & ~present] = 0
    columns = dict(zip(labels, values.T, strict=True))
    given = source.layout.columns
    if given is None or isinstance(given, dict):
        return columns
    wanted = [fold(name) for name in ([given] if isinstance(given, str) else given)]
    for name in wanted:
        if name not in columns:
            raise source.error(f"no row is labelled '{name}'. {suggestion(name, labels)}")
    return {name: columns[name] for name in wanted}
