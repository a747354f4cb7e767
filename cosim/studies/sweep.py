"""`cosim sweep`: every combination of some scenario keys."""

import itertools
import json
import math
import os
from collections.abc import Iterable, Mapping
from typing import Any, Unpack

import pandas as pd

from cosim.errors import InputError
from cosim.limits import MAX_SWEEP_RUNS
from cosim.scenario.inputs import read_inputs
from cosim.scenario.layers import Layers, ScenarioSource, stack

from .study import Study, Where, workspace
from .text_table import COLUMNS, aligned


def sweep(
    scenario: ScenarioSource,
    vary: Mapping[str, Iterable[Any]],
    out: str | os.PathLike[str] | None = None,
    *,
    seeds: Iterable[int] | None = None,
    days: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    **where: Unpack[Where],
) -> Study:
    """Run every combination of the values in `vary`, such as `{"pv.scale": [1, 1.5]}`.

    `seeds` are values for `forecast.seed`. The table has a row per run, and a run that fails has
    its reason under `error`. The other arguments are those of `run`, and `workers`, `scheduler`
    and `progress`.
    """
    axes = _axes({**vary, **({} if seeds is None else {"forecast.seed": seeds})})
    base = stack(scenario, overrides or {}, days)
    points = [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]
    shown = pd.DataFrame([{key: _plain(value) for key, value in p.items()} for p in points])
    labels = [
        ", ".join(f"{key}={_plain(value)}" for key, value in point.items()) for point in points
    ]
    if len(set(labels)) < len(labels):
        labels = [f"{label} ({number})" for number, label in enumerate(labels, 1)]
    scenarios = {label: stack(base, point) for label, point in zip(labels, points, strict=True)}
    _refuse_if_hopeless(list(scenarios.values()))
    with workspace("sweep", base.name, out, where) as space:
        space.run(scenarios)
        table = pd.concat([shown, space.rows().reset_index(drop=True)], axis=1)
        return space.finish(table, aligned(table, {key: (key, "") for key in axes} | COLUMNS))


def _axes(vary: Mapping[str, Any]) -> dict[str, list[Any]]:
    if not vary:
        raise InputError("there is nothing to vary. Name a key, as in --vary pv.scale=1,1.5.")
    axes = {}
    for key, values in vary.items():
        if isinstance(values, str) or not isinstance(values, Iterable):
            raise InputError(f"{key}: {values!r} is one value. Give a list of them.")
        axes[key] = list(values)
        if not axes[key]:
            raise InputError(f"{key}: there are no values. Give at least one.")
    if (count := math.prod(map(len, axes.values()))) > MAX_SWEEP_RUNS:
        raise InputError(f"that is {count:,} runs, and the limit is {MAX_SWEEP_RUNS:,}. Split it.")
    return axes


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple | dict) and not hasattr(value, "bus"):
        return json.dumps(value, default=str)
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if value is None or isinstance(value, str | int | float) or hasattr(value, "isoformat"):
        return value
    return (value if isinstance(value, type) else type(value)).__name__


def _refuse_if_hopeless(scenarios: list[Layers]) -> None:
    """A mistake that the first, middle and last run share is in the request, not in one run."""
    problems = []
    for scenario in (scenarios[0], scenarios[len(scenarios) // 2], scenarios[-1]):
        try:
            read_inputs(scenario, {})
            return
        except InputError as error:
            problems.append(error.problems)
    if shared := [text for text in problems[0] if all(text in other for other in problems)]:
        raise InputError(*shared)
