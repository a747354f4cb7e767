"""What `cosim.run` and `cosim.plan` do. The command line is a thin layer on these."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from .contracts import Plan
from .errors import Problems, RunError
from .planning import plan_day, warnings_about
from .results.day import Day
from .results.folder import check_claim, unused_folder
from .results.reader import Results
from .results.writer import ResultsWriter
from .scenario.inputs import read_inputs
from .scenario.layers import ScenarioSource
from .world import simulate


def run(
    scenario: ScenarioSource,
    out: str | os.PathLike[str] | None = None,
    *,
    days: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    overwrite: bool = False,
    progress: bool | None = None,
) -> Results:
    """Simulate a scenario, and write its results folder.

    Args:
        scenario: A built-in name, a TOML file, or a mapping like such a file's content.
        out: The results folder. By default, a new one under `results/`.
        days: Replaces `time.days`.
        overrides: Replaces other keys, as in `{"fairness.policy": "none"}`.
        overwrite: Whether an earlier run in `out` may be replaced.
        progress: Whether to show a progress bar. By default, only on a terminal.

    Raises:
        InputError: With all the mistakes found. Nothing has been written.
        RunError: The run could not finish. Its finished days are on disk.
    """
    problems = Problems()
    if out is not None:
        with problems.collect():
            check_claim(Path(out), overwrite)
    with problems.collect():
        length = {} if days is None else {"time.days": days}
        inputs = read_inputs(scenario, {**(overrides or {}), **length})
    problems.raise_if_any()

    folder = unused_folder(inputs.name) if out is None else Path(out)
    writer, total = ResultsWriter(folder, inputs), inputs.series.timeline.days
    hidden = None if progress is None else not progress
    with tqdm(desc=inputs.name, total=total, unit="day", leave=False, disable=hidden) as bar:

        def store(day: Day) -> None:
            writer.add(day)
            bar.update()

        try:
            with _one_blas_thread():
                simulate(inputs, store)
            # mosaik can end a run early without raising.
            if writer.days_written < total:
                raise RunError("the simulation stopped early.")
        except (RunError, KeyboardInterrupt) as error:
            error.add_note(f"{Results(folder).summary['days']} of {total} days are in {folder}.")
            raise
    return Results(folder)


def plan(scenario: ScenarioSource, *, overrides: Mapping[str, Any] | None = None) -> Plan:
    """Solve the first day's day-ahead problem alone. The arguments are those of `run`."""
    inputs = read_inputs(scenario, overrides or {}, first_day_only=True)
    with _one_blas_thread():
        first = plan_day(
            inputs.day_ahead,
            inputs.series.forecaster.forecast(0),
            inputs.settings.day_ahead.step_minutes,
            np.ones(len(inputs.feeder.plants)),
            inputs.feeder.branches.normally_open_lines,
        )
    return replace(first, warnings=(*inputs.warnings, *warnings_about(first)))


def _one_blas_thread() -> threadpool_limits:
    """On matrices this small, more threads cost time, and their number can change the rounding."""
    return threadpool_limits(1, user_api="blas")
