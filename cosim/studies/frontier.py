"""`cosim frontier`: the least curtailment at each level of fairness, with hindsight."""

import itertools
import math
import os
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import Any, Unpack

import numpy as np
import pandas as pd

from cosim.errors import InputError
from cosim.fairness import Ledger
from cosim.grid.feeder import Feeder
from cosim.grid.models import graph_of
from cosim.plugins.finding import find, names
from cosim.plugins.options import parameters
from cosim.report.figures import save_figure
from cosim.results.csv_text import to_csv
from cosim.results.reader import Results
from cosim.scenario.inputs import Inputs, read_inputs
from cosim.scenario.layers import Layers, ScenarioSource, stack

from .compare import scheme_scenarios
from .hindsight.ac_loop import Topology
from .hindsight.planner import CURTAILMENT_FIRST, Planner
from .hindsight.snapshots import Snapshots
from .hindsight.tracing import GAP, NO_FAIRNESS, Point, Tracer
from .study import Study, Where, Workspace, workspace
from .text_table import COLUMNS, aligned

LEVELS = (0.8, 0.85, 0.9, 0.925, 0.95, 0.97, 0.98, 0.99, 0.995, 0.999)
HIGHEST_LEVEL = 0.9999
"""The cone has no inside at 1, so a run that is fairer than this is placed here."""
MAX_ENUMERATED = 20
"""Up to so many radial topologies are all tried on the AC grid."""
MOST_USED, SEARCHES, SEARCH_SNAPSHOTS = 6, 3, 12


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
    with workspace("frontier", base.name, out, where) as space:
        runs = space.run(_scenarios(base, inputs, policies, space))
        placed = space.rows().rename_axis("run").reset_index()
        placed.insert(1, "topology", [label.partition(",")[0] for label in placed["run"]])
        curves, scope = _traced(inputs, pooled, levels, placed, runs, space)
        table = pd.concat(
            [_rows(name, points, pooled, levels) for name, points in curves.items()],
            ignore_index=True,
        )
        total_mwh = pooled.available_mwh.sum()
        least = {
            (t, p.jfi): p.mix.total_mwh / total_mwh for t, points in curves.items() for p in points
        }
        keys = zip(placed["topology"], placed["jfi"].clip(upper=HIGHEST_LEVEL), strict=True)
        placed["frontier_share"] = [least.get(key, np.nan) for key in keys]
        placed["above_frontier"] = placed["curtailed_share"] - placed["frontier_share"]
        table["tolerance_share"] = tolerance = _tolerance(curves, pooled, runs)
        space.write("runs.csv", to_csv(placed))
        study = space.finish(table, _as_text(table, placed, pooled, scope, tolerance), table)
        if runs:
            save_figure("tradeoff", runs, space.folder / "frontier.png", frontier=table)
        return study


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
    cells = scheme_scenarios(base, ("normal", "daily", "daily-feedback"), space)
    own = (
        inputs.plugins["fairness"]
        .name.replace("none", "inverse")
        .replace("extra-objective", "inverse")
    )
    scenarios = {"normal, none": cells["normal"], "daily, none": cells["daily"]}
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


def _traced(
    inputs: Inputs,
    pooled: Snapshots,
    levels: Collection[float],
    placed: pd.DataFrame,
    runs: dict[str, Results],
    space: Workspace,
) -> tuple[dict[str, list[Point]], str]:
    """By topology, the points: first the one that asks for no fairness. And what `daily` covers."""
    feeder, graph = inputs.feeder, graph_of(inputs.feeder)
    normal = graph.open_lines(
        graph.nearest_radial(graph.closed(feeder.branches.normally_open_lines))
    )
    tracer = Tracer(inputs, pooled, normal, space.pool)
    asked = [NO_FAIRNESS, *sorted({min(level, HIGHEST_LEVEL) for level in levels})]

    def with_runs(topology: str, points: list[Point]) -> list[Point]:
        reached = placed["jfi"][placed["topology"] == topology].dropna().clip(upper=HIGHEST_LEVEL)
        return points + tracer.trace(sorted(set(reached) - set(asked)), proved=False)

    curves = {"normal": with_runs("normal", tracer.trace(asked))}
    everything = _all_topologies(feeder)
    used = [tuple(lines.split()) for run in runs.values() for lines in run.days["open_lines"]]
    tracer.learn(everything or [lines for lines, _ in Counter(used).most_common(MOST_USED)])
    points = tracer.trace(asked)
    planner = Planner.of(inputs, Snapshots.of(inputs, SEARCH_SNAPSHOTS))
    for _ in range(0 if everything else SEARCHES):
        mixes = [point.mix for point in points if point is points[0] or not point.mix.is_free]
        tasks = [
            (planner, CURTAILMENT_FIRST * mix.weights, (used or [normal])[-1]) for mix in mixes
        ]
        plans = space.pool.map(Planner.plan, tasks, "searches")
        if not tracer.learn(plan.open_lines for plan in plans):
            break
        points = tracer.trace(asked)
    curves["daily"] = with_runs("daily", points)
    if everything:
        return curves, f"all {len(everything)} radial topologies"
    return curves, (
        f"{len(tracer.known)} topologies: those that the runs used most, and those that the "
        "day-ahead search finds best at the frontier's own prices"
    )


def _all_topologies(feeder: Feeder) -> list[Topology] | None:
    graph = graph_of(feeder)
    switches = np.flatnonzero(graph.switchable)
    opened = len(graph.nodes) - len(feeder.free_nodes)
    if math.comb(len(switches), opened) > 50 * MAX_ENUMERATED:
        return None
    edges = np.arange(len(graph.nodes))
    choices = (~np.isin(edges, chosen) for chosen in itertools.combinations(switches, opened))
    radial = [graph.open_lines(closed) for closed in choices if not graph.loops(closed)]
    return radial if len(radial) <= MAX_ENUMERATED else None


def _rows(
    topology: str, points: Sequence[Point], pooled: Snapshots, levels: Collection[float]
) -> pd.DataFrame:
    """The least curtailment of all comes first, at the fairness that it happens to have."""
    free, total_mwh = points[0].mix, pooled.available_mwh.sum()
    delivered_mwh = pooled.available_mwh - free.curtailed_mwh
    given = (
        Ledger(pooled.available_mwh, delivered_mwh, pooled.claim_mwh, free.curtailed_mwh).jfi or 1
    )
    asked = {min(level, HIGHEST_LEVEL) for level in levels}
    return pd.DataFrame(
        {
            "topology": topology,
            "jfi": max(point.jfi, given),
            "curtailed_share": point.mix.total_mwh / total_mwh,
            "curtailed_mwh": point.mix.total_mwh,
            "price_mwh": max(point.mix.total_mwh - free.total_mwh, 0),
            "needless_mwh": point.mix.needless_mwh,
            "bound_share": max(point.bound_mwh, 0) / total_mwh,
        }
        for point in points
        if point is points[0] or (point.jfi in asked and point.jfi > given)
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
