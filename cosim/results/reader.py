"""Opens a results folder."""

import os
import tomllib
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from cosim.errors import InputError

from . import folder as layout
from .summary import describe

_TEXT_COLUMNS = ("open_lines", "plan_status", "plant")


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

    def __str__(self) -> str:
        return describe(self.summary, self.plant_days)

    def __repr__(self) -> str:
        return f"<Results of {self.summary['days']} days in {self.path}>"

    @property
    def _dates(self) -> pd.DatetimeIndex:
        return pd.date_range(self.summary["start"], periods=self.summary["days"])

    def _day_table(self, name: str) -> pd.DataFrame:
        def read(path: Path) -> pd.DataFrame:
            # Text stays text: a plant may be called 007 or NA.
            text = dict.fromkeys(_TEXT_COLUMNS, str)
            table = pd.read_csv(path, converters=text, float_precision="round_trip")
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
