"""Writes a run to disk, one finished day at a time."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from cosim.errors import RunError
from cosim.fairness import Ledger
from cosim.scenario.inputs import Inputs

from . import folder as layout
from .day import Day
from .summary import figures, warnings_about


class ResultsWriter:
    """`summary.json` goes last, so the days that it counts are whole in every table."""

    def __init__(self, folder: Path, inputs: Inputs) -> None:
        self._folder, self._inputs = folder, inputs
        self._feeder, self._timeline = inputs.feeder, inputs.series.timeline
        self._ledger = Ledger.empty(len(self._feeder.plants))
        self._open_lines = self._feeder.branches.normally_open_lines
        self._days: list[dict[str, Any]] = []
        self._plant_days: list[pd.DataFrame] = []
        self._steps: list[pd.DataFrame] = []
        with self._reporting_disk_errors():
            self._write_summary({})
            layout.clear_tables(folder)
            self._write_text(layout.SCENARIO, inputs.settings.to_toml())

    @property
    def days_written(self) -> int:
        return len(self._days)

    def add(self, day: Day) -> None:
        date = self._timeline.date(len(self._days)).isoformat()
        today = Ledger.from_steps(day.available_mw, day.p_mw, self._timeline.step_h)
        self._ledger += today
        tables = day.tables(self._feeder)
        self._steps.append(tables["steps"])
        self._days.append(self._day_row(date, day, today))
        self._plant_days.append(self._plant_rows(date, day, today))
        self._open_lines = day.plan.open_lines

        days = pd.DataFrame(self._days)
        with self._reporting_disk_errors():
            for name, table in tables.items():
                with layout.replacing(self._folder / f"{name}.parquet" / f"{date}.parquet") as path:
                    table.to_parquet(path, index=False)
            for name, table in (("days", days), ("plant_days", pd.concat(self._plant_days))):
                self._write_text(f"{name}.csv", table.to_csv(index=False, lineterminator="\n"))
            steps = pd.concat(self._steps)
            self._write_summary(figures(days, steps, self._ledger, self._timeline.step_h))

    def _day_row(self, date: str, day: Day, today: Ledger) -> dict[str, Any]:
        plan = day.plan
        return {
            "date": date,
            "open_lines": " ".join(plan.open_lines),
            "switch_operations": len(set(plan.open_lines) ^ set(self._open_lines)),
            "jfi_day": today.jfi,
            "jfi_cumulative": self._ledger.jfi,
            "curtailed_day": today.curtailed_share,
            "curtailed_cumulative": self._ledger.curtailed_share,
            "plan_status": plan.status,
            "plan_objective_mwh": plan.objective_mwh,
            "plan_gap": plan.gap,
            "plan_violation_pu": plan.violation_pu,
            "plan_timed_out": plan.timed_out,
            "plan_seconds": plan.seconds,
        }

    def _plant_rows(self, date: str, day: Day, today: Ledger) -> pd.DataFrame:
        return pd.DataFrame(
            {
                "date": date,
                "plant": self._feeder.plants.names,
                "bus": self._feeder.plants.bus,
                "weight": day.weights,
                "available_mwh": today.available_mwh,
                "delivered_mwh": today.delivered_mwh,
            }
        )

    def _write_summary(self, numbers: dict[str, Any]) -> None:
        summary = {
            "format_version": layout.FORMAT_VERSION,
            "cosim_version": version("fair-cosim"),
            "scenario": self._inputs.name,
            "start": self._timeline.start.isoformat(),
            "days": len(self._days),
            "complete": len(self._days) == self._timeline.days,
            **numbers,
        }
        summary["warnings"] = [
            *self._inputs.warnings,
            *(warnings_about(summary) if numbers else ()),
        ]
        self._write_text(layout.SUMMARY, json.dumps(summary, indent=2, allow_nan=False) + "\n")

    def _write_text(self, name: str, text: str) -> None:
        with layout.replacing(self._folder / name) as path:
            path.write_text(text, encoding="utf-8")

    @contextmanager
    def _reporting_disk_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise RunError(
                f"cannot write to {self._folder} ({error.strerror or error}). "
                "Free some space, or choose another output folder."
            ) from None
