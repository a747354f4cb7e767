"""Opens a results folder."""

import os
import tomllib
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from cosim.errors import InputError

from . import folder as layout
from .csv_text import read_csv
from .wording import as_html, as_text

if TYPE_CHECKING:
    from pandapower import pandapowerNet

_TEXT_COLUMNS = (
    "open_lines",
    "forecast_note",
    "plan_status",
    "plan_warnings",
    "plant",
    "branch",
    "name",
)


class Results:
    """A run's results. A table is read when first used, and holds the finished days only."""

    def __init__(self, folder: Path) -> None:
        self.path: Path = folder.absolute()
        self.summary: dict[str, Any] = layout.read_summary(folder)
        if self.summary["format_version"] > layout.FORMAT_VERSION:
            raise InputError(
                f"{folder} has format version {self.summary['format_version']}, and this release "
                f"reads up to {layout.FORMAT_VERSION}. Upgrade fair-cosim."
            )
        self._opened_stamp = self._scenario_stamp()

    @cached_property
    def scenario(self) -> dict[str, Any]:
        """The scenario as run. `cosim.run` takes it as it is."""
        return self._read(layout.SCENARIO, lambda path: tomllib.loads(path.read_text("utf-8")))

    @cached_property
    def days(self) -> pd.DataFrame:
        return self._day_table("days")

    @cached_property
    def plant_days(self) -> pd.DataFrame:
        return self._day_table("plant_days")

    @cached_property
    def plant_totals(self) -> pd.DataFrame:
        return self._csv_table("plant_totals") if self.summary["days"] else pd.DataFrame()

    @cached_property
    def branches(self) -> pd.DataFrame:
        return self._csv_table("branches")

    @cached_property
    def plants(self) -> pd.DataFrame:
        return self._step_table("plants")

    @cached_property
    def loads(self) -> pd.DataFrame:
        return self._step_table("loads")

    @cached_property
    def buses(self) -> pd.DataFrame:
        return self._step_table("buses")

    @cached_property
    def steps(self) -> pd.DataFrame:
        return self._step_table("steps")

    @cached_property
    def injections(self) -> pd.DataFrame:
        return self._step_table("injections")

    @cached_property
    def records(self) -> pd.DataFrame:
        return self._step_table("records")

    def net(self, time: str | datetime | None = None) -> "pandapowerNet":
        """The solved pandapower net of the step that starts at `time`, or else the grid as read.

        A time without a zone is in the scenario's. A failed step has its plants at zero.
        """
        # Imported here, since reading tables should not wait for pandapower.
        from cosim.readers.grids.pandapower_json import read_pandapower_json

        from .replay import load_step

        net = self._read(layout.GRID, read_pandapower_json)
        if time is not None:
            start = self._step_at(time)
            day = self.days[self.days["date"] == pd.Timestamp(start.date())].iloc[0]
            tables = self.loads, self.plants, self.injections
            rows = (table[table["time"] == start] for table in tables)
            load_step(net, tuple(day["open_lines"].split()), *rows)
        return net

    def _step_at(self, time: str | datetime) -> pd.Timestamp:
        if not self.summary["days"]:
            raise InputError(f"{self.path} has no finished day. Resume the run.")
        times = pd.DatetimeIndex(self.steps["time"])
        try:
            wanted = pd.Timestamp(time)
            return times[(times if wanted.tz else times.tz_localize(None)) == wanted][0]
        except (ValueError, TypeError, IndexError):
            raise InputError(
                f"no step starts at {time}. Choose one of results.steps['time'], which runs from "
                f"{times[0]:%Y-%m-%d %H:%M} to {times[-1]:%Y-%m-%d %H:%M}."
            ) from None

    def __str__(self) -> str:
        return as_text(self.summary, self.plant_days)

    def _repr_html_(self) -> str:
        return as_html(self.summary, self.plant_days)

    def __repr__(self) -> str:
        return f"<Results of {self.summary['days']} days in {self.path}>"

    @property
    def _dates(self) -> pd.DatetimeIndex:
        return pd.date_range(self.summary["start"], periods=self.summary["days"])

    def _csv_table(self, name: str) -> pd.DataFrame:
        return self._read(f"{name}.csv", lambda path: read_csv(path, _TEXT_COLUMNS))

    def _day_table(self, name: str) -> pd.DataFrame:
        def read(path: Path) -> pd.DataFrame:
            table = read_csv(path, _TEXT_COLUMNS)
            table["date"] = pd.to_datetime(table["date"])
            return table[table["date"].isin(self._dates)]

        return self._read(f"{name}.csv", read) if self.summary["days"] else pd.DataFrame()

    def _step_table(self, name: str) -> pd.DataFrame:
        parts = [f"{name}.parquet/{date:%Y-%m-%d}.parquet" for date in self._dates]
        tables = [self._read(part, pd.read_parquet) for part in parts]
        return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()

    def _scenario_stamp(self) -> int | None:
        path = self.path / layout.SCENARIO
        return path.stat().st_mtime_ns if path.exists() else None

    def _read(self, name: str, read: Any) -> Any:
        # Tables are read late, so the folder may have been given to another run meanwhile.
        if self._scenario_stamp() != self._opened_stamp:
            raise InputError(
                f"{self.path} has changed since it was opened. Call load_results again."
            )
        try:
            return read(self.path / name)
        except (OSError, ValueError, KeyError) as error:
            raise InputError(
                f"{self.path / name} is missing or damaged ({error}). Run the scenario again."
            ) from None


def load_results(folder: str | os.PathLike[str]) -> Results:
    """Open the results of a finished or unfinished run."""
    return Results(Path(folder))
