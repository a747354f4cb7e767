"""`cosim reproduce`: the paper's tables and figures, with the published values beside ours."""

import os
from collections.abc import Collection, Mapping
from typing import Any, Literal, Unpack

import pandas as pd

from cosim.errors import InputError, suggestion
from cosim.report.figures import save_figure
from cosim.results.csv_text import to_csv
from cosim.scenario.inputs import read_inputs
from cosim.scenario.layers import stack

from ..study import Study, Where, workspace
from ..text_table import COLUMNS, aligned
from .claims import verdicts
from .published import FIGURES, PARTS, RUNS, TABLES

_ONE_ROUND = {"real_time.max_rounds": 1}


def reproduce(
    parts: Collection[str] | None = None,
    out: str | os.PathLike[str] | None = None,
    *,
    days: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    image_format: Literal["png", "svg", "pdf"] = "png",
    **where: Unpack[Where],
) -> Study:
    """Run the paper's study with its one-round controller, and test what it claims.

    `parts` are among table2 to table4 and fig4 to fig13, and by default all. The other arguments
    are those of `run`, and `workers`, `scheduler` and `progress`.
    """
    for part in parts or ():
        if part not in PARTS:
            raise InputError(f"the paper has no part '{part}'. {suggestion(part, PARTS)}")
    chosen = [part for part in PARTS if not parts or part in parts]
    needed = {label for part in chosen for label in PARTS[part]}
    # The large feeders go first, so that no core waits for them at the end.
    scenarios = {
        label: stack(stack(name, _ONE_ROUND | dict(overrides or {}), days), keys)
        for label, (name, keys) in reversed(RUNS.items())
        if label in needed
    }
    read_inputs(list(scenarios.values())[-1], {})
    with workspace("reproduction", "paper", out, where) as space:
        runs = space.run(scenarios)
        published = pd.DataFrame(
            [(part, label, *row) for part in chosen for label, row in TABLES.get(part, {}).items()],
            columns=["part", "run", "published_jfi", "published_curtailed_share"],
        )
        table = published.join(space.rows(), on="run")
        claims = pd.DataFrame(verdicts(runs), columns=["where", "claim", "holds", "evidence"])
        space.write("claims.csv", to_csv(claims))

        saved = []
        for part, figure in FIGURES.items():
            if part in chosen and all(label in runs for label in figure.runs):
                path, shown = (
                    space.folder / f"{part}.{image_format}",
                    {n: runs[n] for n in figure.runs},
                )
                saved.append(save_figure(figure.chart, shown, path, days=figure.days).name)
        return space.finish(table, _as_text(table, claims, saved))


def _as_text(table: pd.DataFrame, claims: pd.DataFrame, figures: list[str]) -> str:
    columns = {
        "part": ("Part", ""),
        "run": ("Run", ""),
        "jfi": COLUMNS["jfi"],
        "published_jfi": ("Paper", ".2f"),
        "curtailed_share": COLUMNS["curtailed_share"],
        "published_curtailed_share": ("Paper", ".0%"),
        "v_min_pu": ("Lowest p.u.", ".4f"),
        **{name: COLUMNS[name] for name in ("v_max_pu", "violation_hours")},
    }
    worded = claims.assign(holds=claims["holds"].map({True: "yes", False: "NO"}))
    headings = {
        "where": "Where",
        "claim": "The paper finds",
        "holds": "Here",
        "evidence": "Evidence",
    }
    sections = [
        aligned(table, columns) if len(table) else "",
        aligned(worded, {name: (text, "") for name, text in headings.items()})
        if len(claims)
        else "",
        f"Figures: {', '.join(figures)}" if figures else "",
    ]
    return "\n\n".join(filter(None, sections))
