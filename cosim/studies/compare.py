"""`cosim compare`: what switching and the weights each change, beside the rival schemes."""

import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

from cosim.errors import InputError, counted, suggestion
from cosim.grid.feeder import Feeder
from cosim.grid.models import graph_of
from cosim.scenario.inputs import Inputs, read_inputs
from cosim.scenario.layers import Layers, ScenarioSource, stack

from .hindsight.planner import best_single_topology
from .runner import signature
from .study import Study, Where, Workspace, workspace
from .text_table import COLUMNS, aligned

_FEEDBACK = "feedback"
_LOCAL = ("none", "export-limit", "cos-phi-p", "q-u", "volt-var", "volt-watt", "volt-var-watt")
SCHEMES: dict[str, tuple[str, str, str | None]] = {
    # Topology, policy, and the real-time controller where it is not the scenario's.
    "normal": ("normal", "none", None),
    "normal-feedback": ("normal", _FEEDBACK, None),
    "daily": ("daily", "none", None),
    "daily-feedback": ("daily", _FEEDBACK, None),
    "best": ("best single", "none", None),
    "best-feedback": ("best single", _FEEDBACK, None),
    "extra-objective": ("daily", "extra-objective", "sensitivity-lp"),
    "pro-rata": ("best single", "none", "pro-rata"),
    "ac-opf": ("daily", _FEEDBACK, "ac-opf"),
    **{name.replace("none", "uncontrolled"): ("normal", "none", name) for name in _LOCAL},
}
WITHOUT_FEEDBACK = ("none", "extra-objective")
CELLS = tuple(SCHEMES)[:4]


def compare(
    scenario: ScenarioSource,
    out: str | os.PathLike[str] | None = None,
    *,
    days: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    schemes: Collection[str] | None = None,
    **where: Unpack[Where],
) -> Study:
    """Run the scenario under every scheme, on the same inputs.

    Feedback is the scenario's own policy, or `inverse` if it has none. `schemes` names those to
    run beside the four cells of normal or daily topology, with or without feedback. The other
    arguments are those of `run`, and `workers`, `scheduler` and `progress`.
    """
    for name in schemes or ():
        if name not in SCHEMES:
            raise InputError(f"there is no scheme '{name}'. {suggestion(name, SCHEMES)}")
    base = stack(scenario, overrides or {}, days)
    inputs = read_inputs(base, {})
    names = [name for name in SCHEMES if schemes is None or name in (*CELLS, *schemes)]
    with workspace("comparison", base.name, out, where) as space:
        runs = space.run(scheme_scenarios(base, inputs, names, space))
        space.notes += meshed_note(inputs.feeder)
        table = space.rows().rename_axis("scheme").reset_index()
        table.insert(1, "topology", [SCHEMES[name][0] for name in names])
        for place, (section, key) in enumerate(
            (("fairness", "policy"), ("real_time", "controller"))
        ):
            used = [runs[n].scenario[section][key] if n in runs else "" for n in names]
            table.insert(2 + place, key, [Path(name).name for name in used])
        time = inputs.settings.time
        title = f"{base.name}: {counted(time.days, 'day')} from {time.start}"
        return space.finish(table, f"{title}\n{_as_text(table)}")


def normal_topology(feeder: Feeder) -> tuple[str, ...]:
    """Or, if that is not radial, the nearest that is."""
    graph = graph_of(feeder)
    return graph.open_lines(graph.nearest_radial(graph.closed(feeder.branches.normally_open_lines)))


def meshed_note(feeder: Feeder) -> list[str]:
    lines = normal_topology(feeder)
    if lines == feeder.branches.normally_open_lines:
        return []
    return [f"The grid is not radial as it stands, so 'normal' has these open: {' '.join(lines)}."]


def scheme_scenarios(
    base: Layers, inputs: Inputs, names: Collection[str], space: Workspace
) -> dict[str, Layers]:
    def given(key: str) -> Any:
        return base.entries[key].value if key in base.entries else None

    topologies: dict[str, dict[str, Any]] = {
        "normal": {
            "day_ahead.controller": "fixed",
            "day_ahead.open_lines": normal_topology(inputs.feeder),
        },
        "daily": {"day_ahead.controller": None} if given("day_ahead.controller") == "fixed" else {},
    }
    if any(SCHEMES[name][0] == "best single" for name in names):
        lines = space.remembered(
            f"best-topology-{signature(base)}", lambda: best_single_topology(inputs)
        )
        topologies["best single"] = topologies["normal"] | {"day_ahead.open_lines": lines}
    has_feedback = given("fairness.policy") not in WITHOUT_FEEDBACK

    scenarios = {}
    for name in names:
        topology, policy, controller = SCHEMES[name]
        keys = dict(topologies[topology])
        if policy != _FEEDBACK or not has_feedback:
            keys["fairness.policy"] = policy.replace(_FEEDBACK, "inverse")
        if controller:
            keys["real_time.controller"] = controller
        if controller in _LOCAL:
            keys["real_time.max_rounds"] = None  # Inverters settle within seconds, unasked.
        scenarios[name] = stack(base, keys)
    return scenarios


def effects(table: pd.DataFrame) -> pd.DataFrame:
    """Each effect is the mean of the two ways to take it, so the two add up to the whole change."""
    figures = table.set_index("scheme")[["jfi", "gini", "curtailed_share", "worst_curtailed_share"]]
    normal, normal_feedback, daily, daily_feedback = figures.loc[list(CELLS)].to_numpy()
    rows = {
        "From the weights": (normal_feedback - normal + daily_feedback - daily) / 2,
        "From switching": (daily - normal + daily_feedback - normal_feedback) / 2,
    }
    if {"best", "best-feedback"} <= set(figures.index):
        best, best_feedback = figures.loc[["best", "best-feedback"]].to_numpy()
        rows["  of that, daily"] = (daily - best + daily_feedback - best_feedback) / 2
    return pd.DataFrame(np.array(list(rows.values())), list(rows), figures.columns)


def _as_text(table: pd.DataFrame) -> str:
    """The effects go under the runs, in the same columns."""
    names = {"scheme": "Scheme", "topology": "Topology", "policy": "Weights"}
    columns = {name: (heading, "") for name, heading in names.items()} | COLUMNS
    return aligned(table, columns, effects(table).rename_axis("scheme").reset_index())
