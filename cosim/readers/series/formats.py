"""Recognises providers' formats, and states what each takes for granted."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from ..source import Source
from ..tables.files import open_sheet
from ..tables.numbers import matches
from ..tables.sheet import Rows, Sheet
from ..tables.table import Table
from .export import Export
from .header import TimeColumns, finders, table_under, with_time_from_parts
from .nem12 import read_nem12

_FLUVIUS_COLUMNS = [
    {"register", "volume", first} for first in ("from (date)", "van datum", "van (datum)")
]
_EPW_COLUMNS = {0: "year", 1: "month", 2: "day", 3: "hour", 6: "temp_air", 13: "ghi"}


def read_export(source: Source) -> Export:
    wanted = f"a column '{source.layout.time or 'time'}'"
    sheet, at = open_sheet(source, [_fixed_columns, *finders(source.layout.time)], wanted)
    *above, header = sheet.rows(at + 1)
    if header[0] == "data periods":
        return _epw(sheet, above)
    if header[:2] == ["100", "nem12"]:
        return read_nem12(sheet, at)
    is_pvgis = any(row[0].startswith("latitude (decimal degrees)") for row in above)
    table, time = table_under(sheet, at, has_legend=is_pvgis)
    export = Export("plain table", table, time)
    if re.search(r"(?<![a-z])utc(?![a-z+-])|^timeutc", " ".join(time.stamp)):
        export = replace(export, implied={"timezone": "UTC"})
    signs: list[tuple[bool, Callable[[Export, Rows], Export]]] = [
        (is_pvgis, _pvgis),
        (len(above) > 1 and {"location id", "time zone"} <= set(above[-2]), _nsrdb),
        (bool(above) and {"date (mm/dd/yyyy)", "etr (w/m^2)"} <= set(header), _tmy3),
        (bool({"period_end", "periodend"} & set(header)), _solcast),
        ({"mess_datum", "gs_10"} <= {name.replace(" ", "_") for name in header}, _dwd),
        ({"messzeitpunkt", "qualität"} <= set(header), _netz_noe),
        ({"statistikzeitraum beginn", "zaehlpunkt"} <= set(header), _steiermark),
        (any(names <= set(header) for names in _FLUVIUS_COLUMNS), _fluvius),
    ]
    return next((refine(export, above) for fits, refine in signs if fits), export)


def _fixed_columns(rows: Rows) -> int | None:
    """The last row above the data in EPW, and the first in NEM12. Neither names its columns."""
    for i, row in enumerate(rows):
        if len(row) > 1 and (row[0] == "data periods" or row[:2] == ["100", "nem12"]):
            return i
    return None


def _number(sheet: Sheet, text: str, what: str, limit: float) -> float:
    try:
        value = float(text.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        value = np.nan
    if not abs(value) <= limit:
        raise sheet.source.error(
            f"the {what} above the data, '{text}', is not valid. Download the file again."
        )
    return value


def _site(sheet: Sheet, latitude: str, longitude: str) -> tuple[float, float]:
    return _number(sheet, latitude, "latitude", 90), _number(sheet, longitude, "longitude", 180)


def _zone(sheet: Sheet, hours: str) -> str:
    minutes = round(_number(sheet, hours, "time zone", 14) * 60)
    return f"UTC{'-' if minutes < 0 else '+'}{abs(minutes) // 60:02}:{abs(minutes) % 60:02}"


def _noted(above: Rows, label: str) -> str:
    """The number after `label:` in the lines above the header, or nothing."""
    text = "\n".join(" ".join(row) for row in above)
    match = re.search(rf"{label}[^:\n]*:\s*(-?\d+(?:[.,]\d+)?)", text)
    return match[1] if match else ""


def _solcast(export: Export, _: Rows) -> Export:
    is_power = "pv_estimate" in export.table.columns
    return replace(export, format="Solcast", implied={"unit": "kW"} if is_power else {})


def _nsrdb(export: Export, above: Rows) -> Export:
    sheet, meta = export.table.sheet, dict(zip(*above[-2:], strict=True))
    stamps = export.table.text(export.time.stamp[0])
    # A typical year takes its months from several years, yet has no date twice.
    is_typical = len({s[:4] for s in stamps}) > 2 and len({s[4:] for s in stamps}) == len(stamps)
    zone = _zone(sheet, meta["time zone"])
    return replace(
        export,
        format="NSRDB",
        implied={"timezone": zone, "stamp": "instant", "typical_year": is_typical},
        location_deg=_site(sheet, meta.get("latitude", ""), meta.get("longitude", "")),
    )


def _tmy3(export: Export, above: Rows) -> Export:
    station = next((row for row in above if row[0].isdigit()), above[-1])
    sheet, (zone, latitude, longitude) = export.table.sheet, [*station, "", "", "", ""][3:6]
    implied = {"timezone": _zone(sheet, zone), "stamp": "end", "typical_year": True}
    return replace(
        export,
        format="TMY3",
        implied=implied | {"day_first": False},
        location_deg=_site(sheet, latitude, longitude),
    )


def _pvgis(export: Export, above: Rows) -> Export:
    table, sheet = export.table, export.table.sheet
    is_typical = any(row[:2] == ["month", "year"] for row in above)
    offset_h = _number(sheet, _noted(above, "irradiance time offset") or "0", "time offset", 2)
    plane_deg = None
    if {"g(i)", "gb(i)"} & table.columns.keys():
        tilt_deg = _number(sheet, _noted(above, "slope"), "fixed slope", 90)
        # PVGIS counts from south.
        plane_deg = tilt_deg, 180 + _number(sheet, _noted(above, "azimuth"), "fixed azimuth", 180)
    return replace(
        export,
        format="PVGIS",
        implied={"timezone": "UTC", "stamp": "instant", "typical_year": is_typical},
        shift_s=round(offset_h * 3600),
        location_deg=_site(sheet, _noted(above, "latitude"), _noted(above, "longitude")),
        plane_deg=plane_deg,
    )


def _epw(sheet: Sheet, above: Rows) -> Export:
    source, at = sheet.source, len(above)
    source.refuse_keys("EPW", "time", "table")
    place = next((row for row in above if row[0] == "location"), None)
    if place is None or len(sheet.columns) < 22:
        raise source.error("this EPW file lacks its LOCATION line or its data. Download it again.")
    if sheet.row(at)[2] != "1":
        raise source.error("only hourly EPW is read. Save it as a plain table.", sheet.lines[at])
    header = [_EPW_COLUMNS.get(j, f"field {j + 1}") for j in range(len(sheet.columns))]
    # Writers differ in how many of the last fields they give.
    cut = replace(sheet, columns=sheet.columns[:22])
    table = Table.under(cut, header[:22], at, np.arange(at + 1, len(sheet.lines)))
    export = Export(
        "EPW",
        with_time_from_parts(table),
        TimeColumns(("time",)),
        {"timezone": _zone(sheet, place[8]), "stamp": "end", "typical_year": True},
        location_deg=_site(sheet, place[6], place[7]),
        no_value={"ghi": 9999, "temp_air": 99.9},
    )
    if not (offset := _noted(above, "irradiance time offset")):
        return export
    if source.layout.timezone is None:
        source.warn("PVGIS writes the rows of an EPW file in UTC, so the header's zone is ignored.")
    return replace(
        export,
        format="PVGIS EPW",
        implied=export.implied | {"timezone": "UTC", "stamp": "instant"},
        shift_s=round(_number(sheet, offset, "time offset", 2) * 3600),
    )


def _dwd(export: Export, _: Rows) -> Export:
    implied: dict[str, object] = {"timezone": "UTC", "stamp": "end", "unit": "J/cm2"}
    return replace(export, format="DWD", implied=implied)


def _netz_noe(export: Export, _: Rows) -> Export:
    return replace(export, format="Netz NÖ", implied={"timezone": "Europe/Vienna", "stamp": "end"})


def _steiermark(export: Export, _: Rows) -> Export:
    return replace(export, format="Energienetze Steiermark", implied={"timezone": "Europe/Vienna"})


def _fluvius(export: Export, _: Rows) -> Export:
    columns = dict(export.table.columns)
    if status := next((name for name in columns if name.endswith("status")), None):
        idle = matches(columns[status], "geen verbruik|no consumption")
        columns["volume"] = pc.if_else(
            idle & matches(columns["volume"], ""), "0", columns["volume"]
        )
    table = replace(export.table, columns=columns)
    implied = {"timezone": "Europe/Brussels", "day_first": True}
    return replace(export, format="Fluvius", table=table, implied=implied)
