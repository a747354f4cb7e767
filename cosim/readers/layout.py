"""What a scenario can say about a file whose layout cannot be recognised."""

import re
from datetime import timedelta, timezone, tzinfo
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo, available_timezones

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
)

from cosim.errors import closest

from .units import UNITS, unit_named

Stamp = Literal["start", "end", "instant"]
_OFFSET = re.compile(r"(?:UTC|GMT)?([+-])(0?\d|1[0-4])(?::?([0-5]\d))?", re.IGNORECASE)


def zone_named(name: str) -> tzinfo:
    """For a name such as Europe/Vienna, or a fixed offset such as UTC+10."""
    if match := _OFFSET.fullmatch(name):
        offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return timezone(-offset if match[1] == "-" else offset)
    return ZoneInfo(name)


def _known_zone(name: str) -> str:
    if not _OFFSET.fullmatch(name) and name not in (zones := available_timezones()):
        match = closest(name, sorted(zones))
        cure = f"Did you mean '{match}'?" if match else "Write 'Europe/Vienna' or 'UTC+1', say."
        raise ValueError(f"is not a time zone. {cure}")
    return name


def _known_unit(name: str) -> str:
    if unit := unit_named(name):
        return unit.name
    raise ValueError(f"is not a unit. Choose from: {', '.join(known.name for known in UNITS)}.")


def _known_encoding(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise ValueError("is not an encoding. Write 'cp1250' or 'shift_jis', say.") from None
    return name


def _accepts(wording: str) -> WrapValidator:
    """One message for a key of mixed type, in place of one for each type."""

    def validate(value: Any, handler: ValidatorFunctionWrapHandler) -> Any:
        try:
            return handler(value)
        except ValidationError:
            raise ValueError(f"is not valid. Give {wording}.") from None

    return WrapValidator(validate)


_Names = Annotated[list[str], Field(min_length=1)]


class Layout(BaseModel):
    """A key that names a table takes either a path, or these keys as a TOML table.

    docs/data.md explains them. Each one that is left out is found from the file.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)

    file: str
    table: Annotated[
        str | Annotated[int, Field(ge=1)] | None, _accepts("a sheet's name, or a number from 1")
    ] = None
    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = None
    decimal: Literal[".", ","] | None = None
    columns: Annotated[
        str | _Names | Annotated[dict[str, str], Field(min_length=1)] | None,
        _accepts('a column\'s name, a list of names, or a table such as { ghi = "Global" }'),
    ] = None
    time: Annotated[str | _Names | None, _accepts("a column's name, or a list of names")] = None
    day_first: bool | None = None
    timezone: Annotated[str, AfterValidator(_known_zone)] | None = None
    stamp: Stamp | None = None
    typical_year: bool | None = None
    unit: Annotated[str, AfterValidator(_known_unit)] | None = None
    temperature_unit: Literal["C", "K", "F"] | None = None
    cumulative: bool | None = None
    base_kw: Annotated[
        Annotated[float, Field(gt=0)] | Literal["peak", "grid"] | None,
        _accepts('a power above 0, "peak" or "grid"'),
    ] = None
