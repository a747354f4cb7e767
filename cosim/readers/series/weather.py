"""Reads irradiance and air temperature."""

import re

import numpy as np

from cosim.arrays import Floats
from cosim.errors import Problems, closest, some_of, suggestion
from cosim.series.sun import horizontal_w_m2

from ..source import Source, setting
from ..units import W_PER_M2, Unit, split_brackets, split_unit, unit_named
from .export import Export
from .formats import read_export
from .intervals import Intervals, read_intervals
from .reading import Reading, as_rate

DEFAULT_TEMP_AIR_C = 20.0
NIGHT_OFFSET_W_M2, MAX_GHI_W_M2 = -50.0, 2000.0
_NO_VALUE = (-999, -9900, -9999)
# Headers, reduced to letters and digits. The first that is present counts.
_NAMES = {
    "ghi": "ghi gh gs10 globalhorizontalirradiance globalhorizontalradiation globalstrahlung",
    "temp_air": "tempair airtemp airtemperature t2m drybulb lufttemperatur temperature temp tamb",
    "ghi10": "ghi10",
    "ghi90": "ghi90",
}
_ON_PLANE = ("g(i)", "gb(i)", "gd(i)", "gr(i)")


def read_weather(source: Source, timezone: str, quantiles: bool = False) -> Reading:
    """The columns ghi (W/m²) and temp_air (°C), then ghi10 and ghi90 if asked for and there."""
    source.refuse_keys("weather", "cumulative", "base_kw")
    export = read_export(source)
    headers = _headers(export)
    when = read_intervals(export, timezone)
    if when.daily:
        raise source.error("weather needs dates, to place the sun. Add them to the stamps.")
    if np.median(when.hours) > 3:
        source.warn("its intervals are over 3 hours long, which flattens the peaks that curtail.")

    problems, columns, content = Problems(), {}, []
    has_band = quantiles and {"ghi10", "ghi90"} <= headers.keys()
    for name in ("ghi", "temp_air", "ghi10", "ghi90")[: 4 if has_band else 2]:
        with problems.collect():
            if name == "temp_air":
                columns[name], wording = _temperature_c(export, when, headers.get(name))
            elif name in headers:
                columns[name], wording = _irradiance_w_m2(export, when, headers[name])
            else:
                columns[name], wording = _from_plane_w_m2(export, when)
            content.append(f"{name} {wording}")
    problems.raise_if_any()
    return Reading.of(export, when, columns, ", ".join(content), location_deg=export.location_deg)


def _headers(export: Export) -> dict[str, str]:
    table, given = export.table, export.layout.columns or {}
    source = table.source
    if isinstance(given, list):
        raise source.error('say what each column holds, as in columns = { ghi = "Global" }.')
    given = {"ghi": given} if isinstance(given, str) else given
    reduced = {
        re.sub(r"[\W_]", "", spelling): header
        for header in reversed(table.columns)
        for spelling in (split_brackets(header)[0], split_unit(header)[0], header)
    }
    headers = {}
    for name, spellings in _NAMES.items():
        known = (reduced[spelling] for spelling in spellings.split() if spelling in reduced)
        if header := name if name in table.columns else next(known, None):
            headers[name] = header
    for name, header in given.items():
        if name not in _NAMES:
            raise source.error(f"columns: '{name}' is not known. {suggestion(name, _NAMES)}")
        headers[name] = table.named(header)
    if "ghi" not in headers and export.plane_deg is None:
        cure = setting(f'columns = {{ ghi = "{closest("ghi", table.columns) or "..."}" }}')
        raise source.error(
            f"there is no column 'ghi' among {some_of(list(table.columns), 12)}. Name the one "
            f"with the global horizontal irradiance: {cure}."
        )
    return headers


def _numbers(export: Export, header: str) -> Floats:
    values = export.table.numbers(header)
    marks = [*_NO_VALUE, export.no_value.get(header, np.nan)]
    return np.where(np.isin(values, marks), np.nan, values)


def _irradiance_unit(export: Export, header: str) -> Unit:
    unit = unit_named(export.layout.unit or "") or split_unit(header)[1] or W_PER_M2
    if unit.quantity != "irradiance":
        cure = setting('unit = "W/m2"')
        raise export.table.source.error(f"{unit.name} is no irradiance. Name the unit: {cure}.")
    return unit


def _irradiance_w_m2(export: Export, when: Intervals, header: str) -> tuple[Floats, str]:
    table, unit = export.table, _irradiance_unit(export, header)
    values = as_rate(export, when, when.in_order(_numbers(export, header)), unit)
    cure = setting('unit = "J/m2"')
    table.refuse(
        header,
        ((values < NIGHT_OFFSET_W_M2) | (values > MAX_GHI_W_M2))[when.of_row],
        f"is not between {NIGHT_OFFSET_W_M2:g} and {MAX_GHI_W_M2:g} W/m². Give it in W/m², or "
        f"name its unit, as in {cure}.",
    )
    if count := np.count_nonzero(values < 0):
        table.source.warn(f"{header} is slightly negative in {count} of its rows, and counts as 0.")
    return np.maximum(values, 0), f"from '{header}' in {unit.name}"


def _from_plane_w_m2(export: Export, when: Intervals) -> tuple[Floats, str]:
    """PVGIS' hourly series has no horizontal irradiance."""
    assert export.plane_deg is not None
    assert export.location_deg is not None
    parts = _ON_PLANE[:1] if _ON_PLANE[0] in export.table.columns else _ON_PLANE[1:]
    values = np.sum([_irradiance_w_m2(export, when, export.table.named(p))[0] for p in parts], 0)
    tilt_deg = export.plane_deg[0]
    if tilt_deg:
        middle_s = (when.start_s + when.end_s) // 2
        values = horizontal_w_m2(values, middle_s, export.location_deg, export.plane_deg)
        export.table.source.warn(
            f"its irradiance is on a plane tilted by {tilt_deg:g}°, and the horizontal one is "
            "estimated from it. For plants that face another way, download it with a slope of 0."
        )
    return values, f"from {' + '.join(parts)} in W/m2 at a tilt of {tilt_deg:g}°"


def _temperature_c(export: Export, when: Intervals, header: str | None) -> tuple[Floats, str]:
    table = export.table
    if header is None or np.isnan(values := _numbers(export, header)).all():
        cure = setting('columns = { temp_air = "..." }')
        table.source.warn(
            f"it has no air temperature, so {DEFAULT_TEMP_AIR_C:g} °C is assumed. 10 °C less "
            f"gives 4 % more power. If a column holds it, set {cure}."
        )
        return np.full(len(when.hours), DEFAULT_TEMP_AIR_C), f"taken as {DEFAULT_TEMP_AIR_C:g} C"
    marked = re.fullmatch(r"(?:°|deg)? ?([kf])(?:elvin|ahrenheit)?", split_brackets(header)[1])
    unit = export.layout.temperature_unit or (marked[1].upper() if marked else "C")
    values = {"C": values, "K": values - 273.15, "F": (values - 32) / 1.8}[unit]
    likely = "C" if unit != "C" else "K" if np.nanmedian(values) > 150 else "F"
    cure = setting(f'temperature_unit = "{likely}"')
    reason = f"is not between -90 and 70 °C. Give it in °C, or name its unit, as in {cure}."
    table.refuse(header, (values < -90) | (values > 70), reason)
    if np.nanmedian(values) > 45:
        table.source.warn(f"{header} is mostly above 45 °C. If it is in another unit, set {cure}.")
    return when.in_order(values), f"from '{header}' in {unit}"
