"""Reads the table of PV plants."""

import re

import numpy as np
import pandas as pd

from cosim.arrays import Floats, Ints, Mask
from cosim.errors import Problems, closest, suggestion
from cosim.grid.feeder import Plants
from cosim.grid.nets.elements import DEFAULT_TILT_DEG

from .layout import Layout
from .source import Source, setting
from .tables.files import open_sheet
from .tables.sheet import row_with
from .tables.table import Table

_REQUIRED = ("name", "bus", "capacity_mw")
_OPTIONAL = ("inverter_mva", "tilt_deg", "azimuth_deg")
# Each spelling of a column, with the field it fills and the divisor to that field's unit.
_SPELLINGS = {name: (name, 1) for name in _REQUIRED + _OPTIONAL} | {
    "capacity_mwp": ("capacity_mw", 1),
    "capacity_kw": ("capacity_mw", 1000),
    "capacity_kwp": ("capacity_mw", 1000),
    "inverter_kva": ("inverter_mva", 1000),
}


def read_plants(source: str | Layout, buses: Ints | None, warnings: list[str]) -> Plants:
    """`buses` are the grid's, or None if the grid could not be read."""
    table, given = _open(Source.of(source, warnings))
    problems = Problems()
    fields = _fields(table, given, problems)

    def column(field: str) -> Floats:
        if field in fields:
            header, divisor = fields[field]
            with problems.collect():
                return table.numbers(header) / divisor
        return np.full(len(table.lines), np.nan)

    def refuse(field: str, bad: Mask, reason: str) -> None:
        if field in fields:
            with problems.collect():
                table.refuse(fields[field][0], bad, reason)

    names = table.text(fields["name"][0])
    bus, capacity_mw, inverter_mva, tilt_deg, azimuth_deg = map(column, _REQUIRED[1:] + _OPTIONAL)
    for field in _REQUIRED:
        refuse(field, np.array(table.text(fields[field][0])) == "", "is empty. Fill it in.")
    refuse("name", pd.Index(names).duplicated(), "appears twice. Give each plant its own name.")
    is_sum = np.isin([name.casefold() for name in names], ("total", "sum", "summe", "gesamt"))
    refuse("name", is_sum, "looks like a row of sums. Remove it, or rename the plant.")
    if buses is not None:
        refuse(
            "bus",
            ~np.isin(bus, buses) & ~np.isnan(bus),
            f"is not in service in the grid. Use its bus numbers, {buses[0]} to {buses[-1]}.",
        )
    refuse("capacity_mw", capacity_mw < 0, "is negative. Generation counts as positive.")
    refuse("inverter_mva", inverter_mva <= 0, "is not above 0. Leave it empty to match capacity.")
    refuse("tilt_deg", (tilt_deg < 0) | (tilt_deg > 90), "is not from 0 (flat) to 90 (upright).")
    refuse(
        "azimuth_deg",
        (azimuth_deg < 0) | (azimuth_deg > 360),
        "is not from 0 to 360. Count clockwise from north: south is 180.",
    )
    if not problems.found:
        refuse("bus", np.isnan(bus), "is no bus. Fill it in.")
        refuse("capacity_mw", np.isnan(capacity_mw), "is no capacity. Fill it in.")
    problems.raise_if_any()
    return Plants(
        names=tuple(names),
        bus=bus.astype(np.int64),
        capacity_mw=capacity_mw,
        inverter_mva=np.where(np.isnan(inverter_mva), capacity_mw, inverter_mva),
        tilt_deg=np.nan_to_num(tilt_deg, nan=DEFAULT_TILT_DEG),
        azimuth_deg=azimuth_deg,
    )


def _open(source: Source) -> tuple[Table, dict[str, str]]:
    """The table, and the scenario's names for its columns."""
    layout = source.layout
    general = ("file", "table", "encoding", "decimal", "columns")
    source.refuse_keys("plants", *(key for key in Layout.model_fields if key not in general))
    given = layout.columns or {}
    if not isinstance(given, dict):
        raise source.error('say what each column holds, as in columns = { bus = "Node" }.')
    for name in given:
        if name not in _SPELLINGS:
            raise source.error(f"columns: '{name}' is not known. {suggestion(name, _SPELLINGS)}")
    bus = given.get("bus", "bus")
    sheet, at = open_sheet(source, [row_with(bus)], f"a column '{bus}'")
    if sheet.delimiter:
        source.refuse_keys("plants in a text file", "table")
    return Table.under(sheet, sheet.row(at), at, np.arange(at + 1, len(sheet.lines))), given


def _fields(table: Table, given: dict[str, str], problems: Problems) -> dict[str, tuple[str, int]]:
    """Each field's header and divisor. Raises if a required one is missing."""
    source, known = table.source, _REQUIRED + _OPTIONAL
    renamed = {table.named(header): name for name, header in given.items()}
    replaced = {_SPELLINGS[name][0] for name in given}
    fields: dict[str, tuple[str, int]] = {}
    for header in table.columns:
        name = renamed.get(header) or re.sub(r"\W+", "_", header.replace("°", "deg")).strip("_")
        field, divisor = _SPELLINGS.get(name, ("", 1))
        # A column of the user's own is harmless, but one that lacks its unit is a mistake.
        meant = [other for other in _OPTIONAL if other.startswith(f"{name}_")]
        if field and (header in renamed or field not in replaced):
            if field in fields:
                raise source.error(f"'{fields[field][0]}' and '{header}' say the same. Keep one.")
            fields[field] = header, divisor
        elif meant and meant[0] not in replaced:
            problems.add(
                f"{source.path}: column '{header}' is not known. Did you mean '{meant[0]}'?"
            )
        else:
            source.warn(f"column '{header}' is ignored. Known: {', '.join(known)}.")
    missing = [field for field in _REQUIRED if field not in fields]
    for field in missing:
        match = closest(field, set(table.columns) - {header for header, _ in fields.values()})
        cure = setting(f'columns = {{ {field} = "{match or field}" }}')
        problems.add(f"{source.path}: there is no column '{field}'. Add it, or name it: {cure}.")
    if missing:
        problems.raise_if_any()
    return fields
