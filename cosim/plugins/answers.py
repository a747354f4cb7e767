"""Checks what a plug-in returned, and puts it in the form that the run relies on."""

from dataclasses import replace
from typing import Any, get_args

import numpy as np
import pandas as pd

from cosim.arrays import Floats
from cosim.contracts import ControlRequest, Plan, PlanRequest, PlanStatus, Setpoints, WeightRequest
from cosim.errors import InputError, some_of
from cosim.fairness import MAX_WEIGHT, MIN_WEIGHT
from cosim.grid.feeder import Feeder
from cosim.grid.lines import radial_topology

from .hosted import BadAnswerError


def checked_setpoints(answer: Any, request: ControlRequest) -> Setpoints:
    _expect(answer, Setpoints, "cosim.Setpoints(p_mw, q_mvar)")
    p_mw = _per_plant("p_mw", answer.p_mw, request.feeder)
    q_mvar = _per_plant("q_mvar", answer.q_mvar, request.feeder)
    return Setpoints(p_mw, q_mvar, bool(answer.feasible))


def checked_weights(answer: Any, request: WeightRequest) -> Floats:
    weights = _per_plant("weights", answer, request.feeder)
    if outside := np.count_nonzero((weights < 0) | (weights > MAX_WEIGHT * (1 + 1e-9))):
        request.record(clipped_weights=outside)
    return np.clip(weights, MIN_WEIGHT, MAX_WEIGHT)


def checked_plan(answer: Any, request: PlanRequest) -> Plan:
    _expect(answer, Plan, "cosim.Plan(open_lines)")
    if answer.status not in get_args(PlanStatus):
        known = some_of(get_args(PlanStatus), 9)
        raise BadAnswerError(f"the status {answer.status!r}. Choose from: {known}.")
    lines = answer.open_lines
    if not isinstance(lines, list | tuple | set) or not all(isinstance(x, str) for x in lines):
        raise BadAnswerError(f"open_lines = {lines!r}. Give a list of lines, such as ['18-33'].")
    try:
        open_lines = radial_topology(request.feeder, lines)
    except InputError as error:
        raise BadAnswerError(f"the open lines [{' '.join(lines)}]: {error}") from None
    said = [answer.warnings] if isinstance(answer.warnings, str) else answer.warnings or ()
    figures: dict[str, Any] = {"warnings": tuple(map(str, said))}
    for name in ("objective_mwh", "gap", "violation_pu"):
        value = getattr(answer, name)
        if value is not None and not (
            isinstance(value, int | float | np.number) and np.isfinite(value)
        ):
            raise BadAnswerError(f"{name} = {value!r}. Give a finite number, or None.")
        figures[name] = None if value is None else float(value)
    if answer.curtailed_mwh is not None:
        lost_mwh = _per_plant("curtailed_mwh", answer.curtailed_mwh, request.feeder)
        figures["curtailed_mwh"] = tuple(lost_mwh.tolist())
    return replace(answer, open_lines=open_lines, timed_out=bool(answer.timed_out), **figures)


def _expect(answer: Any, kind: type, example: str) -> None:
    if not isinstance(answer, kind):
        found = "None" if answer is None else f"a {type(answer).__name__}"
        raise BadAnswerError(f"{found}. Return {example}.")


def _per_plant(name: str, values: Any, feeder: Feeder) -> Floats:
    names = feeder.plants.names
    if isinstance(values, pd.Series) and set(values.index) == set(names):
        values = values[list(names)]
    try:
        array = np.asarray(values)
    except ValueError:
        array = np.array(None)
    if array.dtype.kind not in "iuf":
        raise BadAnswerError(f"{name} that are not real numbers. Give one for each plant.")
    if array.shape != (len(names),):
        raise BadAnswerError(
            f"{name} of shape {array.shape}. Give one value for each of the {len(names)} plants."
        )
    if not np.isfinite(array).all():
        plants = [names[i] for i in np.flatnonzero(~np.isfinite(array))]
        raise BadAnswerError(f"NaN or infinite {name} for {some_of(plants)}. Give finite values.")
    return array.astype(float)
