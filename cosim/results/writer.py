"""Writes a run to disk, one finished day at a time."""

import itertools
import json
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cosim.errors import InputError, RunError
from cosim.fairness import Ledger, book
from cosim.plugins.finding import OBJECT_PREFIX
from cosim.plugins.memory import digest_of
from cosim.readers.grids.pandapower_json import grid_json
from cosim.scenario.inputs import Inputs

from . import folder as layout
from .checkpoint import changes_since, checkpoint_path, checkpoint_text, read_checkpoint
from .csv_text import to_csv
from .day import Day
from .provenance import digest, identity, package_versions
from .reader import Results
from .summary import Tally


class ResultsWriter:
    """Holds the folder's lock until closed.

    `summary.json` goes last, so the days that it counts are whole in every table.
    """

    def __init__(
        self, folder: Path, inputs: Inputs, claim: layout.Claim = "new", coupled: bool = False
    ) -> None:
        self._folder, self._inputs, self._coupled = folder, inputs, coupled
        self._feeder, self._timeline = inputs.feeder, inputs.series.timeline
        self._tally, self._warnings = Tally(inputs.settings, self._feeder), list(inputs.warnings)
        self._open_lines = self._feeder.branches.normally_open_lines
        self._csv = dict.fromkeys(("days", "plant_days"), "")
        self.days_written = 0
        self.ledgers: list[Ledger] = []
        self.states: dict[str, Any] = {}
        """By role: what its host needs to resume."""
        self.on_day: Callable[[], object] = lambda: None
        with self._reporting_disk_errors():
            self._lock = layout.lock(folder)
        try:
            with self._reporting_disk_errors():
                self._open(claim)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._lock.release()

    def add(self, day: Day, states: dict[str, Any]) -> None:
        date, basis = self._timeline.date(self.days_written), self._inputs.settings.fairness.basis
        powers_mw = day.available_mw, day.p_mw, day.load_mw
        today = book(self._feeder, basis, self._timeline.step_h, *powers_mw)
        tables = day.tables(self._feeder)
        row = pd.DataFrame([{"date": date.isoformat(), **self._day_row(day, today)}])
        plants = {"plant": self._feeder.plants.names, "bus": self._feeder.plants.bus}
        rows = pd.DataFrame(
            {"date": date.isoformat(), **plants, "weight": day.weights} | vars(today)
        )
        for name, table in (("days", row), ("plant_days", rows)):
            self._csv[name] += to_csv(table, header=not self.days_written)
        self._count(row.iloc[0], tables["steps"], today)
        self._open_lines = day.plan.open_lines

        with self._reporting_disk_errors():
            for name, table in tables.items():
                with layout.replacing(self._folder / f"{name}.parquet" / f"{date}.parquet") as path:
                    table.to_parquet(path, index=False)
            for name, text in self._csv.items():
                self._write_text(f"{name}.csv", text)
            self._write_text("plant_totals.csv", to_csv(self._tally.plant_totals()))
            checkpoint = checkpoint_path(self._folder, self.days_written)
            self._write_text(checkpoint, checkpoint_text(states, self._csv))
            self._write_summary()
            checkpoint_path(self._folder, self.days_written - 1).unlink(missing_ok=True)
            if self.days_written == self._timeline.days:
                shutil.rmtree(checkpoint.parent)
        self.on_day()

    def _open(self, claim: layout.Claim) -> None:
        inputs, grid = self._inputs, grid_json(self._inputs.net)
        code = {
            f"the {role} plug-in": f"sha256:{digest_of(type(p.instance))}"
            for role, p in inputs.plugins.items()
        }
        sources = identity(inputs.settings) | code
        if str(inputs.settings.grid.source).startswith(OBJECT_PREFIX):
            sources["grid.source"] = digest(grid.encode())
        provenance = {"packages": package_versions(), "coupled": self._coupled, "inputs": sources}
        # Checked again now that no other run can get in between.
        if layout.check_claim(self._folder, claim) and claim == "resume":
            earlier = Results(self._folder)
            if earlier.summary["days"]:
                self._warnings += changes_since(self._folder, provenance)
                self._resume(earlier)
                return
        self._write_summary()
        layout.clear_tables(self._folder)
        self._write_text(layout.SCENARIO, inputs.settings.to_toml())
        self._write_text(layout.PROVENANCE, json.dumps(provenance, indent=2) + "\n")
        self._write_text(layout.GRID, grid)
        self._write_text("branches.csv", to_csv(self._branches()))

    def _resume(self, earlier: Results) -> None:
        if earlier.summary["days"] >= self._timeline.days:
            self.days_written = self._timeline.days
            return
        self.states, self._csv = read_checkpoint(self._folder, earlier.summary["days"])
        days, plant_days, steps = earlier.days, earlier.plant_days, earlier.steps
        for date, name in itertools.product(days["date"], layout.STEP_TABLES):
            if not (part := self._folder / f"{name}.parquet/{date:%Y-%m-%d}.parquet").is_file():
                raise InputError(f"{part} is missing. Start again with --overwrite.")
        midnights = [self._timeline.midnight(day) for day in range(len(days) + 1)]
        starts = steps["time"].searchsorted(midnights)
        for day, row in days.assign(date=days["date"].dt.date).iterrows():
            rows = plant_days[plant_days["date"] == days["date"][day]]
            today = Ledger(*(rows[name].to_numpy(float) for name in vars(self._tally.ledger)))
            self._count(row, steps.iloc[starts[day] : starts[day + 1]], today)
        self._open_lines = tuple(days["open_lines"].iloc[-1].split())
        for leftover in self._folder.rglob(".*.partial"):
            leftover.unlink()

    def _count(self, row: pd.Series, steps: pd.DataFrame, today: Ledger) -> None:
        self._tally.add(row, steps, today)
        self.ledgers.append(today)
        self.days_written += 1

    def _day_row(self, day: Day, today: Ledger) -> dict[str, Any]:
        plan, so_far = day.plan, self._tally.ledger + today
        return {
            "open_lines": " ".join(plan.open_lines),
            "switch_operations": len(set(plan.open_lines) ^ set(self._open_lines)),
            "jfi_day": today.jfi,
            "jfi_cumulative": so_far.jfi,
            "curtailed_day": today.curtailed_share,
            "curtailed_cumulative": so_far.curtailed_share,
            "forecast_note": day.band["note"] if day.band else "",
            "plan_status": plan.status,
            "plan_objective_mwh": plan.objective_mwh,
            "plan_gap": plan.gap,
            "plan_violation_pu": plan.violation_pu,
            "plan_timed_out": plan.timed_out,
            "plan_warnings": " ".join(plan.warnings),
            "plan_seconds": plan.seconds,
        }

    def _branches(self) -> pd.DataFrame:
        branches = self._feeder.branches
        ends = [label.partition("#")[0].split("-") for label in branches.labels]
        from_bus, to_bus = np.array(ends, dtype=np.int64).T
        return pd.DataFrame(
            {"branch": branches.labels, "name": branches.names}
            | {"from_bus": from_bus, "to_bus": to_bus}
            | {n: getattr(branches, n) for n in ("is_line", "switchable", "normally_closed")}
        )

    def _write_summary(self) -> None:
        is_complete = self.days_written == self._timeline.days
        summary = {
            "format_version": layout.FORMAT_VERSION,
            "cosim_version": version("fair-cosim"),
            "scenario": self._inputs.name,
            "start": self._timeline.start.isoformat(),
            "days": self.days_written,
            "complete": is_complete,
            **(self._tally.figures() if self.ledgers else {}),
            "warnings": self._warnings
            + (self._tally.warnings(is_complete) if self.ledgers else []),
        }
        self._write_text(layout.SUMMARY, json.dumps(summary, indent=2, allow_nan=False) + "\n")

    def _write_text(self, name: str | Path, text: str) -> None:
        with layout.replacing(name if isinstance(name, Path) else self._folder / name) as path:
            path.write_bytes(text.encode())

    @contextmanager
    def _reporting_disk_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise RunError(
                f"cannot write to {self._folder} ({error.strerror or error}). "
                "Free some space, or choose another output folder."
            ) from None
