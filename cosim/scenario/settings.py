"""Every scenario key, with its type, range and default. docs/scenarios.md explains them."""

from contextlib import suppress
from datetime import date, datetime
from typing import Annotated, Any, Literal
from zoneinfo import available_timezones

import tomli_w
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from cosim.errors import closest
from cosim.fairness import Basis
from cosim.limits import MAX_SCENARIOS
from cosim.readers.layout import Layout

DEFAULT_ROUNDS = 4
FROM_GRID = "grid"
"""The value of the switches, plants or profiles that means: as the grid has them."""


def _known_zone(name: str) -> str:
    zones = available_timezones()
    if name not in zones:
        match = closest(name, sorted(zones))
        cure = f"Did you mean '{match}'?" if match else "Use a name such as 'Europe/Vienna'."
        raise ValueError(f"is not a time zone. {cure}")
    return name


def _divides_an_hour(minutes: int) -> int:
    if 60 % minutes:
        raise ValueError("does not divide an hour. Use 5, 10, 15, 30 or 60, for example.")
    return minutes


def _date_from_text(value: Any) -> Any:
    """Also 2017/8/17 and 17.08.2017. With slashes, day first and month first look alike."""
    if isinstance(value, datetime) and value.time() == datetime.min.time():
        return value.date()
    if not isinstance(value, str):
        return value
    for spelling in ("%Y-%m-%d", "%Y%m%d", "%Y/%m/%d", "%d.%m.%Y", "%d %b %Y", "%d %B %Y"):
        with suppress(ValueError):
            return datetime.strptime(value.strip(), spelling).date()
    raise ValueError("is not a date, or could be day or month first. Write it as 2017-08-17.")


Day = Annotated[
    date, Field(ge=date(1950, 1, 1), le=date(2100, 1, 1)), BeforeValidator(_date_from_text)
]
File = str | Layout
Solver = Literal["auto", "search", "highs", "scip", "gurobi"]


class Section(BaseModel):
    """A `description` words what a key accepts, where its type is too mixed to say so."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


class PluginSection(Section):
    """Keys beyond the declared ones are the plug-in's own options."""

    model_config = ConfigDict(extra="allow")


class TimeSettings(Section):
    start: Day | None = None
    days: int = Field(30, ge=1, le=36_600)
    step_minutes: Annotated[int, Field(ge=1), AfterValidator(_divides_an_hour)] = 15
    timezone: Annotated[str, AfterValidator(_known_zone)] = "UTC"


class Tie(Section):
    from_bus: int
    to_bus: int
    r_ohm: float = Field(ge=0)
    x_ohm: float = Field(ge=0)
    max_i_ka: float | None = Field(None, gt=0)


class GridSettings(Section):
    source: str | None = None
    switchable: list[str] | Literal["all", "grid"] = Field(
        "grid", description='a list of lines such as ["18-33"], or "all", or "grid"'
    )
    new_ties: list[Tie] | None = Field(
        None, description="a list such as [{from_bus = 18, to_bus = 22, r_ohm = 0.5, x_ohm = 0.4}]"
    )
    v_min_pu: float = Field(0.90, gt=0, lt=2)
    v_max_pu: float = Field(1.05, gt=0, lt=2)
    engine: Literal["pandapower", "power-grid-model"] = "pandapower"


class PvSettings(Section):
    plants: File = FROM_GRID
    weather: File | None = None
    profile: File | Annotated[float, Field(ge=0, le=2)] | None = Field(
        None, description='a file, "grid", or a constant from 0 to 2'
    )
    latitude: float | None = Field(None, ge=-90, le=90)
    longitude: float | None = Field(None, ge=-180, le=180)
    min_power_factor: float = Field(0.95, ge=0.1, le=1)
    scale: float = Field(1.0, ge=0, le=1000)


class LoadSettings(Section):
    profile: File | Annotated[float, Field(ge=-100, le=100)] | None = Field(
        None, description='a file, "grid", or a constant from -100 to 100'
    )
    scale: float = Field(1.0, ge=0, le=1000)


class ForecastSettings(Section):
    method: Literal["history", "perfect", "file"] = "history"
    history_days: int = Field(14, ge=1, le=3660)
    quantile: float = Field(0.1, ge=0, le=0.5)
    scenarios: Annotated[int, Field(ge=1, le=MAX_SCENARIOS)] | Literal["extremes"] = Field(
        "extremes", description=f'"extremes", or a number of samples from 1 to {MAX_SCENARIOS}'
    )
    seed: int = Field(0, ge=0)
    weather: File | None = None
    pv_profile: File | None = None
    load_profile: File | None = None
    probabilities: list[Annotated[float, Field(gt=0, le=1)]] | None = Field(
        None, description="a list of numbers above 0 that add up to 1"
    )


class DayAheadSettings(PluginSection):
    controller: str = "reconfiguration"
    solver: Solver = "auto"
    step_minutes: int = Field(60, ge=1, le=1440)
    time_limit_s: float = Field(60.0, gt=0)
    switch_cost_mwh: float = Field(0.0, ge=0)
    max_switch_operations: int | None = Field(None, ge=0)
    open_lines: list[str] | None = Field(None, description='a list of lines such as ["18-33"]')


class RealTimeSettings(PluginSection):
    controller: str = "sensitivity-lp"
    max_rounds: int | None = Field(None, ge=1, le=1000)
    available: Literal["measured", "persistence"] = "measured"


class FairnessSettings(PluginSection):
    policy: str = "inverse"
    basis: Basis = "available"


class Settings(Section):
    time: TimeSettings
    grid: GridSettings
    pv: PvSettings
    load: LoadSettings
    forecast: ForecastSettings
    day_ahead: DayAheadSettings
    real_time: RealTimeSettings
    fairness: FairnessSettings

    def to_toml(self) -> str:
        return tomli_w.dumps(self.model_dump(exclude_none=True))


SECTIONS: dict[str, Any] = {name: field.annotation for name, field in Settings.model_fields.items()}
KEYS = {
    f"{section}.{key}": field
    for section, model in SECTIONS.items()
    for key, field in model.model_fields.items()
}
