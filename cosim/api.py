"""What `cosim.run` and `cosim.plan` do. The command line is a thin layer on these."""

import os
from collections.abc import Collection, Mapping
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from .contracts import Plan
from .errors import InputError, Problems, RunError
from .planning import plan_day, warnings_about
from .plugins.finding import OBJECT_PREFIX
from .report.page import write_report
from .results.folder import Claim, check_claim, default_folder
from .results.reader import Results
from .results.writer import ResultsWriter
from .scenario.inputs import Inputs, read_inputs
from .scenario.layers import ScenarioSource, stack
from .world.catalogue import sim_config
from .world.running import Couple, simulate


def run(
    scenario: ScenarioSource,
    out: str | os.PathLike[str] | None = None,
    *,
    days: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    overwrite: bool = False,
    resume: bool = False,
    report: bool = True,
    couple: Couple | None = None,
    separate: Collection[str] = (),
    progress: bool | None = None,
) -> Results:
    """Simulate a scenario, and write its results folder.

    Args:
        scenario: A built-in name, a TOML file, or a mapping like such a file's content.
        out: The results folder. By default, a new one under `results/`.
        days: Replaces `time.days`.
        overrides: Replaces other keys, as in `{"fairness.policy": "none"}`. A plug-in or a
            pandapower net can be given as an object, and None restores a key's default.
        overwrite: Whether an earlier run in `out` may be replaced.
        resume: Whether to go on with the unfinished run in `out`, or else in the newest default
            folder. Where there is none, the run starts.
        report: Whether to write `report.html` into the folder.
        couple: Called with the mosaik world and our `Entities` before it runs, to add simulators.
        separate: The names of those of our simulators that get a process of their own.
        progress: Whether to show a progress bar. By default, only on a terminal.

    Raises:
        InputError: With all the mistakes found. Nothing has been written.
        RunError: The run could not finish. Its finished days are on disk.
    """
    problems, separate = Problems(), [separate] if isinstance(separate, str) else separate
    claim: Claim = "resume" if resume else "overwrite" if overwrite else "new"
    if resume and (overwrite or couple):
        problems.add("a run can resume only without --overwrite, and without other simulators.")
    if out is not None:
        with problems.collect():
            check_claim(Path(out), claim)
    with problems.collect():
        inputs = read_inputs(stack(scenario, overrides or {}, days), {})
        _check_separate(inputs, separate)
    problems.raise_if_any()

    folder = default_folder(inputs.name, resume) if out is None else Path(out)
    total, hidden = inputs.series.timeline.days, None if progress is None else not progress
    with closing(ResultsWriter(folder, inputs, claim, coupled=bool(couple))) as writer:
        done = writer.days_written
        bar = tqdm(
            desc=inputs.name, total=total, initial=done, unit="day", leave=False, disable=hidden
        )
        writer.on_day = bar.update
        try:
            with bar, one_blas_thread():
                if done < total:
                    simulate(inputs, writer, couple, separate)
        except (RunError, KeyboardInterrupt) as error:
            error.add_note(f"{Results(folder).summary['days']} of {total} days are in {folder}.")
            raise
        results = Results(folder)
        if report:
            write_report(results)
    return results


def plan(scenario: ScenarioSource, *, overrides: Mapping[str, Any] | None = None) -> Plan:
    """Solve the first day's day-ahead problem alone. The arguments are those of `run`."""
    inputs = read_inputs(scenario, overrides or {}, first_day_only=True)
    weights, normal = np.ones(len(inputs.feeder.plants)), inputs.feeder.branches.normally_open_lines
    with one_blas_thread():
        forecast = inputs.forecaster.forecast(0)
        first, _ = plan_day(
            inputs, 0, forecast, weights, inputs.plugins["fairness"].disparity_mw, normal
        )
    warnings = [*inputs.warnings, *first.warnings, *warnings_about(first)]
    if forecast and forecast.note:
        warnings.append(f"The forecast has too little history. It uses {forecast.note}.")
    return replace(first, warnings=tuple(warnings))


def one_blas_thread() -> threadpool_limits:
    """On matrices this small, more threads cost time, and their number can change the rounding."""
    return threadpool_limits(1, user_api="blas")


def _check_separate(inputs: Inputs, separate: Collection[str]) -> None:
    sim_config(separate)
    if "Recorder" in separate:
        raise InputError("the Recorder writes this run's folder, so it stays in this process.")
    if separate and f'"{OBJECT_PREFIX}' in inputs.settings.to_toml():
        raise InputError("a Python object cannot reach a separate process. Name it by its file.")
