"""A time series as its file has it, before any value is read."""

from dataclasses import dataclass, field

from ..layout import Layout
from ..tables.table import Table
from .header import TimeColumns


@dataclass(frozen=True)
class Export:
    """A table, and what its format says about it."""

    format: str
    table: Table
    time: TimeColumns
    implied: dict[str, object] = field(default_factory=dict)
    """Layout keys."""
    shift_s: int = 0
    """From a stamp to the time it stands for."""
    location_deg: tuple[float, float] | None = None
    """Latitude and longitude."""
    plane_deg: tuple[float, float] | None = None
    """The tilt and azimuth of the surface that the irradiance falls on, if not horizontal."""
    no_value: dict[str, float] = field(default_factory=dict)
    """By column: the number that marks a gap."""

    @property
    def layout(self) -> Layout:
        """The scenario's keys win over the format's."""
        given = self.table.source.layout
        open_keys = {k: v for k, v in self.implied.items() if getattr(given, k) is None}
        return given.model_copy(update=open_keys)
