"""The units of power and irradiance, and how headers spell them."""

import re
from typing import Literal, NamedTuple

from .text import fold


class Unit(NamedTuple):
    name: str
    quantity: Literal["multiplier", "power", "irradiance"]
    factor: float
    """To p.u., MW or W/m². For energy, to MWh or Wh/m²."""
    is_energy: bool = False


PER_UNIT, KW = Unit("pu", "multiplier", 1), Unit("kW", "power", 1e-3)
W_PER_M2 = Unit("W/m2", "irradiance", 1)
UNITS = (
    PER_UNIT,
    Unit("%", "multiplier", 0.01),
    Unit("W", "power", 1e-6),
    KW,
    Unit("MW", "power", 1),
    Unit("Wh", "power", 1e-6, is_energy=True),
    Unit("kWh", "power", 1e-3, is_energy=True),
    Unit("MWh", "power", 1, is_energy=True),
    W_PER_M2,
    Unit("kW/m2", "irradiance", 1e3),
    Unit("Wh/m2", "irradiance", 1, is_energy=True),
    Unit("kWh/m2", "irradiance", 1e3, is_energy=True),
    Unit("J/m2", "irradiance", 1 / 3600, is_energy=True),
    Unit("J/cm2", "irradiance", 1e4 / 3600, is_energy=True),
    Unit("MJ/m2", "irradiance", 1e6 / 3600, is_energy=True),
)
_BY_SPELLING = {unit.name.casefold(): unit for unit in UNITS} | {
    "kilowatt-hours": Unit("kWh", "power", 1e-3, is_energy=True)
}
_BRACKETED = re.compile(r"(.*?)\s*[(\[](?:[^()\[\]]* in )?([^()\[\]]*)[)\]]")
_TRAILING = re.compile(r"(?:(.*?)(?: in |[ _/]+))??([km]w|[km][ _]?wh|wh|pu|\w+/c?m\^?[2²])")
_RATING = re.compile(r".* [\d.,]+")


def unit_named(text: str) -> Unit | None:
    return _BY_SPELLING.get(re.sub(r"[\s_.^]", "", fold(text)))


def split_brackets(header: str) -> tuple[str, str]:
    """'temp (°c)' gives 'temp' and '°c'."""
    match = _BRACKETED.fullmatch(header)
    return (match[1], match[2]) if match else (header, "")


def split_unit(header: str) -> tuple[str, Unit | None]:
    """A lower-case header's name and unit, as in 'barn (kw)' or 'barn_kw'."""
    name, bracketed = split_brackets(header)
    if unit := unit_named(bracketed):
        bare, again = split_unit(name)
        return bare if again == unit else name, unit
    match = _TRAILING.fullmatch(header)
    # 'roof 50 kw' is a plant's name.
    if match and (unit := unit_named(match[2])) and not _RATING.fullmatch(match[1] or ""):
        return match[1] or "", unit
    return header, None
