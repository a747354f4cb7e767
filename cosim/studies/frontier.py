"""`cosim frontier`: the least curtailment at each level of fairness, with hindsight."""

import os
from collections.abc import Collection, Mapping, Sequence
from typing import Any, Unpack

import numpy as np
import pandas as pd

from cosim.errors import InputError
from cosim.fairness import Ledger
from cosim.plugins.finding import find, names
from cosim.plugins.options import parameters
from cosim.report.figures import save_figure
from cosim.results.csv_text import to_csv
from cosim.results.day import TOLERANCE_PU
from cosim.results.reader import Results
from cosim.scenario.inputs import Inputs, read_inputs
from cosim.scenario.layers import Layers, ScenarioSource, stack

from .compare import WITHOUT_FEEDBACK, meshed_note, normal_topology, scheme_scenarios
from .hindsight.rivals import trace_with_switching
from .hindsight.snapshots import Snapshots
from .hindsight.tracing import GAP, NO_FAIRNESS, Point, Tracer
from .study import Study, Where, Workspace, workspace
from .text_table import COLUMNS, aligned

LEVELS = (0.8, 0.85, 0.9, 0.925, 0.95, 0.97, 0.98, 0.99, 0.995, 0.999)
HIGHEST_LEVEL = 0.9999
"""The cone has no inside at 1, so a run that is fairer than this is placed here."""


def frontier(
    scenario: ScenarioSource,
    out: str | os.PathLike[str] | None = None,
    *,
    days: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    levels: Collection[float] = LEVELS,
    policies: Collection[str] | None = None,
    snapshots: int = 48,
    **where: Unpack[Where],
) -> Study:
    """Trace the frontier on the normal topology and with daily switching, and place runs on it.

    `levels` are values of Jain's index. `policies` are run for comparison: by default every one
    that needs no option, and the scenario's own. The steps with PV are pooled into at most
    `snapshots`. The other arguments are those of `run`, and `workers`, `scheduler` and `progress`.
    """
    base = stack(scenario, overrides or {}, days)
    inputs = read_inputs(base, {})
    pooled = hindsight_of(inputs, snapshots)
    if not all(0 < level <= 1 for level in levels):
        raise InputError("a level is a Jain's index. Give values above 0 and up to 1.")
    for policy in policies or ():
        read_inputs(base, {"fairness.policy": policy})
    asked = [NO_FAIRNESS, *sorted({min(level, HIGHEST_LEVEL) for level in levels})]
    with workspace("frontier", base.name, out, where) as space:
        space.notes += meshed_note(inputs.feeder)
        tracer = Tracer(inputs, pooled, normal_topology(inputs.feeder), space.pool)
        curves = {"normal": tracer.trace(asked)}
        runs = space.run(_scenarios(base, inputs, policies, space))
        placed = space.rows().rename_axis("run").reset_index()
        placed.insert(1, "topology", [label.partition(",")[0] for label in placed["run"]])
        reached = placed["jfi"].clip(upper=HIGHEST_LEVEL)

        def complete(topology: str) -> None:
            between = set(reached[placed["topology"] == topology].dropna()) - set(asked)
            curves[topology] += tracer.trace(sorted(between), proved=False)
            if (depth_pu := tracer.least_violation_pu.max()) > TOLERANCE_PU:
                space.notes.append(
                    f"Even the '{topology}' frontier breaks a limit, by {depth_pu:.4f} p.u."
                )

        complete("normal")
        used = [tuple(lines.split()) for run in runs.values() for lines in run.days["open_lines"]]
        curves["daily"], scope = trace_with_switching(tracer, inputs, asked, used, space.pool)
        complete("daily")

        points = pd.concat([_rows(*curve, pooled) for curve in curves.items()], ignore_index=True)
        points["tolerance_share"] = tolerance = _tolerance(curves, pooled, runs)
        least = points.set_index(["topology", "level"])["curtailed_share"]
        placed["frontier_share"] = [
            least.get(key, np.nan) for key in zip(placed["topology"], reached, strict=True)
        ]
        placed["above_frontier"] = placed["curtailed_share"] - placed["frontier_share"]
        space.notes += _below(placed, tolerance)
        space.write("runs.csv", to_csv(placed))
        drawn = points.drop_duplicates(["topology", "jfi"])
        if runs:
            save_figure("tradeoff", runs, space.folder / "frontier.png", frontier=drawn)
        table = drawn[drawn["level"].isin(asked)].drop(columns="level").reset_index(drop=True)
        return space.finish(table, _as_text(table, placed, pooled, scope, tolerance), drawn)


def hindsight_of(inputs: Inputs, snapshots: int) -> Snapshots:
    if inputs.settings.fairness.basis == "export":
        raise InputError(
            'fairness.basis: "export" is not linear in the curtailment, so it has no frontier. '
            'Use "available" or "capacity".'
        )
    if snapshots < 1:
        raise InputError(f"{snapshots} snapshots are too few. Give 1 or more.")
    pooled = Snapshots.of(inputs, snapshots)
    if not pooled.claim_mwh.any():
        raise InputError(f"{inputs.name} has no PV energy to share. Add plants, or sun.")
    return pooled


def _scenarios(
    base: Layers, inputs: Inputs, policies: Collection[str] | None, space: Workspace
) -> dict[str, Layers]:
    cells = scheme_scenarios(base, inputs, ("normal", "daily", "daily-feedback"), space)
    own = inputs.plugins["fairness"].name
    own = "inverse" if own in WITHOUT_FEEDBACK else own
    # This run measures the error of pooling, so it has the frontier's own controller.
    settled = dict.fromkeys(f"real_time.{key}" for key in ("max_rounds", "available"))
    normal = stack(cells["normal"], settled | {"real_time.controller": "sensitivity-lp"})
    scenarios = {"normal, none": normal, "daily, none": cells["daily"]}
    if policies is None:
        scenarios[f"daily, {own}"] = cells["daily-feedback"]
        policies = [name for name in names("fairness") if _needs_no_option(name)]
    for name in policies:
        chosen = cells["daily-feedback"] if name == own else cells["daily"]
        scenarios[f"daily, {name}"] = (
            chosen if name == own else stack(chosen, {"fairness.policy": name})
        )
    return scenarios


def _needs_no_option(policy: str) -> bool:
    return all(p.default is not p.empty for p in parameters(find("fairness", policy)).values())


def _rows(topology: str, points: Sequence[Point], pooled: Snapshots) -> pd.DataFrame:
    """A level below the fairness that the least curtailment happens to have is shown as that."""
    free, total_mwh = points[0].mix, pooled.available_mwh.sum()
    delivered_mwh = pooled.available_mwh - free.curtailed_mwh
    given = (
        Ledger(pooled.available_mwh, delivered_mwh, pooled.claim_mwh, free.curtailed_mwh).jfi or 1
    )
    return pd.DataFrame(
        {
            "topology": topology,
            "level": point.jfi,
            "jfi": max(point.jfi, given),
            "curtailed_share": point.mix.total_mwh / total_mwh,
            "curtailed_mwh": point.mix.total_mwh,
            "price_mwh": max(point.mix.total_mwh - free.total_mwh, 0),
            "needless_mwh": point.mix.needless_mwh,
            "bound_share": max(point.bound_mwh, 0) / total_mwh,
        }
        for point in sorted(points, key=lambda point: point.jfi)
    )


def _tolerance(
    curves: dict[str, list[Point]], pooled: Snapshots, runs: dict[str, Results]
) -> float:
    """The widest gap to a bound, the error that pooling makes on one run, and that of settling."""
    total_mwh = pooled.available_mwh.sum()
    gap_mwh = max(p.mix.total_mwh - p.bound_mwh for points in curves.values() for p in points)
    pooling = 0.0
    if not pooled.is_exact and (run := runs.get("normal, none")):
        pooling = abs(
            curves["normal"][0].mix.total_mwh / total_mwh - run.summary["curtailed_share"]
        )
    return float(gap_mwh / total_mwh + pooling + GAP)


def _below(placed: pd.DataFrame, tolerance: float) -> list[str]:
    holds = placed[["violation_hours", "overload_steps", "failed_steps"]].sum(axis=1) == 0
    return [
        f"{label} lies below the frontier by more than its tolerance. Use more snapshots."
        for label in placed["run"][holds & (placed["above_frontier"] < -tolerance)]
    ]


def _as_text(
    table: pd.DataFrame, placed: pd.DataFrame, pooled: Snapshots, scope: str, tolerance: float
) -> str:
    shared = {name: COLUMNS[name] for name in ("jfi", "curtailed_share")}
    curve = aligned(
        table,
        {"topology": ("Topology", "")}
        | shared
        | {"curtailed_mwh": ("MWh", ".2f"), "price_mwh": ("Price of fairness MWh", ".2f")}
        | {"needless_mwh": ("Beyond the grid's need MWh", "z.2f")},
    )
    runs = aligned(
        placed,
        {"run": ("Run", "")}
        | shared
        | {"frontier_share": ("Frontier", ".1%"), "above_frontier": ("Above it", "+z.1%")}
        | {"violation_hours": COLUMNS["violation_hours"]},
    )
    lit = int(pooled.available_mw.any(axis=1).sum())
    steps = "every step with PV" if pooled.is_exact else f"the steps with PV pooled into {lit}"
    bound = (
        f"The frontier is a lower bound, to within {tolerance:.2%} of the available energy, for "
        "any scheme that holds the limits.\nIt knows the whole run in advance, and may split a day "
        f"between topologies. It solves the AC grid for {steps}.\n'daily' covers {scope}."
    )
    return f"{curve}\n\n{runs}\n\n{bound}"
