"""`cosim place-switches`: which new switches cut curtailment most, at a level of fairness."""

import os
from collections.abc import Iterable, Mapping
from typing import Any, Unpack

import numpy as np
import pandas as pd

from cosim.errors import InputError
from cosim.scenario.inputs import read_inputs
from cosim.scenario.layers import ScenarioSource, stack

from .candidates import Candidates
from .frontier import HIGHEST_LEVEL, hindsight_of
from .hindsight.planner import Planner
from .hindsight.screening import screen
from .hindsight.tracing import GAP
from .study import Study, Where, workspace
from .text_table import COLUMNS, aligned

AS_IT_IS = "no new switch"
SCREENING_SNAPSHOTS = 8


def place_switches(
    scenario: ScenarioSource,
    out: str | os.PathLike[str] | None = None,
    *,
    lines: Iterable[str] | None = None,
    ties: Iterable[Mapping[str, Any]] = (),
    budget: int = 1,
    target_jfi: float | None = None,
    confirm: int = 3,
    days: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    **where: Unpack[Where],
) -> Study:
    """Screen every choice of up to `budget` new switches, and run the best few in the AC loop.

    `lines` could get a switch: by default, every line on a loop that has none. `ties` could be
    built, and are given as in `grid.new_ties`. `target_jfi` is by default the scenario's. The
    other arguments are those of `run`, and `workers`, `scheduler` and `progress`.
    """
    if budget < 1 or confirm < 1:
        raise InputError("budget and confirm count switches and runs. Give 1 or more.")
    lines = [lines] if isinstance(lines, str) else lines
    base = stack(scenario, overrides or {}, days)
    if target_jfi is None and "fairness.target_jfi" not in base.entries:
        raise InputError("name the fairness to reach, as in --target-jfi 0.95.")
    aim = {} if target_jfi is None else {"fairness.target_jfi": target_jfi}
    keys = {"fairness.policy": "target", "day_ahead.controller": "reconfiguration", **aim}
    base = stack(base, keys)
    inputs = read_inputs(base, {})
    level = base.entries["fairness.target_jfi"].value
    candidates = Candidates.of(base, inputs, lines, list(ties))
    planner = Planner.of(candidates.inputs, hindsight_of(inputs, SCREENING_SNAPSHOTS))

    with workspace("placement", base.name, out, where) as space:
        screening = screen(
            planner, candidates, budget, min(level, HIGHEST_LEVEL), confirm, space.pool
        )
        labels = {choice: " + ".join(choice) or AS_IT_IS for choice in screening.gains_mwh}
        space.run({label: stack(base, candidates.keys(choice)) for choice, label in labels.items()})
        table = space.rows().rename_axis("switches").reset_index()
        curtailed_mwh = table["available_mwh"] - table["delivered_mwh"]
        table.insert(1, "screened_gain_mwh", list(screening.gains_mwh.values()))
        table.insert(1, "gain_mwh", curtailed_mwh[0] - curtailed_mwh)
        table = table.sort_values("gain_mwh", ascending=False, kind="stable", ignore_index=True)
        columns = {"switches": ("New switches", ""), "gain_mwh": ("Gain MWh", "z.2f")}
        columns |= {"screened_gain_mwh": ("Screened MWh", "z.2f")} | COLUMNS
        how = "all" if screening.is_exhaustive else "the most promising"
        return space.finish(
            table,
            f"{aligned(table, columns)}\n\n{_verdict(table, level)}\nScreened {how} "
            f"{screening.count} choices of up to {budget} of {len(candidates.names)} candidates.",
        )


def _verdict(table: pd.DataFrame, level: float) -> str:
    if table["error"].any():
        return "There is no verdict, as a run failed."
    present = table[table["switches"] == AS_IT_IS].iloc[0]
    # A run that ends less fair, or breaks more limits, has an unearned gain.
    honest = table[
        (table["jfi"] >= min(level, present["jfi"]) - 0.005)
        & (table["violation_hours"] <= present["violation_hours"])
    ]
    best = honest.iloc[int(np.argmax(honest["gain_mwh"]))]
    if best["gain_mwh"] <= GAP * present["available_mwh"]:
        return f"No candidate helps. The grid as it is reached {present['jfi']:.3f} of {level:g}."
    return (
        f"Best: {best['switches']}, by {best['gain_mwh']:.2f} MWh. Aiming at {level:g}, it reached "
        f"{best['jfi']:.3f}, and the grid as it is {present['jfi']:.3f}."
    )
