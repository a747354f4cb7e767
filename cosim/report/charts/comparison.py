"""Several runs side by side."""

import math
from collections import defaultdict

import numpy as np
import pandas as pd

from cosim.arrays import Floats, Mask
from cosim.errors import InputError
from cosim.report.numbers import holds_limits
from cosim.report.runs import NothingToShowError, sample, table
from cosim.results.reader import Results

from .daily import CURTAILED_TITLE, JFI_TITLE
from .style import (
    BLUE,
    FAINT,
    HALF_WIDTH_PX,
    INK,
    PALETTE,
    VERMILION,
    WIDTH_PX,
    Chart,
    Spec,
    data,
    layer,
    number,
    text,
)

_HEIGHT_PX, _MAX_LABELS, _MAX_LABEL_CHARACTERS = 440, 30, 44
_DASHES = [[1, 0], [7, 3], [2, 2]]
_FRONTIER_COLUMNS = ["topology", "jfi", "curtailed_share"]


def cumulative(runs: dict[str, Results]) -> Chart:
    drawn = {}
    for label, run in sample(runs).items():
        try:
            days = table(run, "days", "jfi_cumulative", "curtailed_cumulative")
        except NothingToShowError:
            continue
        if days["curtailed_cumulative"].notna().any():
            drawn[label] = days.assign(run=label, day=range(1, len(days) + 1))
    if not drawn:
        raise NothingToShowError("No run has a finished day with PV energy.")
    rows, labels = pd.concat(drawn.values()), list(drawn)
    longest = int(rows["day"].max())
    legend = {"orient": "bottom", "columns": 3, "symbolType": "stroke", "symbolSize": 600}

    def by_run(looks: list[object]) -> Spec:
        return text("run", scale={"domain": labels, "range": looks}, legend=legend)

    colour = by_run([PALETTE[run % len(PALETTE)] for run in range(len(labels))])
    dot = {"size": 9, "strokeWidth": 3, "opacity": 1}
    dash = by_run([_DASHES[run // len(PALETTE)] for run in range(len(labels))])

    def panel(heading: str, y: Spec, pattern: str) -> Spec:
        x = number("day", "Day of the run", scale={"domain": [0.5, longest + 0.5], "nice": False})
        ticks = list(range(1, longest + 1, math.ceil(longest / 8)))
        tooltip = [
            text("run", "Run"),
            text("day", "Day"),
            number(y["field"], heading, format=pattern),
        ]
        return {
            "title": heading,
            "width": HALF_WIDTH_PX,
            "height": 260,
            "encoding": {"x": x | {"axis": {"values": ticks, "format": "d"}}, "y": y},
            "layer": [
                layer("line", {}, stroke=colour, strokeDash=dash, tooltip=tooltip),
                layer("point", dot, "datum.is_last", stroke=colour, tooltip=tooltip),
            ],
        }

    aid = "Each line counts all of a run's days so far, and ends at its result."
    caveat = f"{len(drawn)} of the {len(runs)} runs are drawn." if len(drawn) < len(runs) else ""
    values = data(
        run=rows["run"],
        day=rows["day"],
        is_last=rows["day"] == rows.groupby("run")["day"].transform("max"),
        jfi=rows["jfi_cumulative"].astype(float),
        share=rows["curtailed_cumulative"].astype(float),
    )
    panels = [
        panel("Fairness", number("jfi", JFI_TITLE, scale={"zero": False}), ".3f"),
        panel("Curtailment", number("share", CURTAILED_TITLE, axis={"format": "~%"}), ".1%"),
    ]
    return Chart(aid, values | {"hconcat": panels}, caveat)


def tradeoff(runs: dict[str, Results], frontier: pd.DataFrame | None) -> Chart:
    lines = _checked(frontier)
    known = {
        label: run.summary for label, run in runs.items() if run.summary.get("jfi") is not None
    }
    if not known and lines.empty:
        raise NothingToShowError("No run has a finished day with PV energy.")
    labels = list(known)
    share, jfi = (
        np.array([s[key] for s in known.values()], float) for key in ("curtailed_share", "jfi")
    )
    is_unsafe = np.array([not holds_limits(s) for s in known.values()], bool)
    x_ends, y_ends = _domain([*share, *lines["curtailed_share"]]), _domain([*jfi, *lines["jfi"]])
    xy = {
        "x": number("share", CURTAILED_TITLE, axis={"format": "~%", "grid": True, "tickCount": 8})
        | {"scale": {"domain": x_ends, "nice": False}},
        "y": number("jfi", JFI_TITLE, scale={"domain": y_ends, "nice": False}),
    }
    for name, field in (("x", "value >= 0"), ("y", "value <= 1")):
        # The margins may reach past what a share or an index can be.
        xy[name].setdefault("axis", {})["labelExpr"] = f"datum.{field} ? datum.label : ''"
    tips = [number("jfi", "Jain's index", format=".3f"), number("share", "Curtailed", format=".1%")]
    kinds = ["Within the voltage limits", "Violations or failed steps"]

    def by_kind(*looks: str) -> Spec:
        scale = {"domain": kinds, "range": list(looks)}
        return text("kind", scale=scale, **({} if is_unsafe.any() else {"legend": None}))

    is_crowded = len(labels) > _MAX_LABELS
    points = data(
        run=labels, share=share, jfi=jfi, kind=[kinds[int(k)] for k in is_unsafe]
    ) | layer(
        "point",
        {"filled": True, "size": 30 if is_crowded else 90, "opacity": 0.6 if is_crowded else 1},
        **xy,
        fill=by_kind(BLUE, VERMILION),
        shape=by_kind("circle", "triangle-up"),
        tooltip=[text("run", "Run"), *tips],
    )
    named = _unbeaten(share, jfi, is_unsafe) if is_crowded else list(range(len(labels)))
    at_px = np.column_stack(
        [np.interp(share, x_ends, [0, WIDTH_PX]), np.interp(jfi, y_ends, [_HEIGHT_PX, 0])]
    )
    layers = [_labels(labels, at_px, named), points]
    aid = "Up is fairer and left loses less, so the best runs lie towards the top left."
    if is_crowded:
        aid += " Only runs that no other beats on both are named."
    if not lines.empty:
        aid += " Lines are the frontier of each topology."
        series = lines["topology"].astype(str)
        scale = {"domain": series.unique().tolist(), "range": [*PALETTE[1:], BLUE]}
        curve = layer(
            "line",
            {"strokeWidth": 2},
            **xy,
            order=number("jfi"),
            stroke=text("topology", "Frontier", scale=scale, legend={"titleOrient": "left"}),
            tooltip=[text("topology", "Topology"), *tips],
        )
        layers.insert(
            0, data(topology=series, share=lines["curtailed_share"], jfi=lines["jfi"]) | curve
        )
    return Chart(aid, {"width": WIDTH_PX, "height": _HEIGHT_PX, "layer": layers})


def _checked(frontier: pd.DataFrame | None) -> pd.DataFrame:
    if frontier is None:
        return pd.DataFrame(columns=_FRONTIER_COLUMNS)
    try:
        return frontier[_FRONTIER_COLUMNS].astype({"jfi": float, "curtailed_share": float}).dropna()
    except (KeyError, TypeError, ValueError, IndexError):
        raise InputError(
            "frontier must be a DataFrame with the column topology, and numbers in the columns "
            "jfi and curtailed_share."
        ) from None


def _domain(values: list[float]) -> list[float]:
    margin = max(0.1 * (max(values) - min(values)), 0.005)
    return [float(min(values) - margin), float(max(values) + margin)]


def _unbeaten(share: Floats, jfi: Floats, is_unsafe: Mask) -> list[int]:
    """A run that breaks the limits beats none that holds them."""
    front, best = [], -np.inf
    for run in np.lexsort((-jfi, share)).tolist():
        if jfi[run] > best and (is_unsafe.all() or not is_unsafe[run]):
            front.append(run)
            best = jfi[run]
    return front[:: max(1, math.ceil(len(front) / 12))]


def _labels(labels: list[str], at_px: Floats, named: list[int]) -> Spec:
    """Each label takes the nearest spot that covers no point and no other label."""
    together = defaultdict(list)
    for run in named:
        together[tuple(at_px[run].round().tolist())].append(labels[run])
    taken = np.hstack([at_px - 6, at_px + 6])  # Left, top, right and bottom.
    rows = []
    for (x, y), names in sorted(together.items(), key=lambda item: item[0][1]):
        name = _shortened(", ".join(names))
        if len(names) > 1 and name != ", ".join(names):
            name = f"{_shortened(names[0])} and {len(names) - 1} more"
        width_px = 6.6 * len(name)
        spots = [(dx, dy) for dx in (10, -10, 40, -40, 90, -90) for dy in range(-180, 181, 15)]
        for dx, dy in sorted(spots, key=lambda spot: math.hypot(*spot)):
            left = x + dx - width_px * (dx < 0)
            box = np.array([left, y + dy - 7, left + width_px, y + dy + 7])
            is_inside = box.min() >= 0 and box[2] <= WIDTH_PX and box[3] <= _HEIGHT_PX
            if (
                is_inside
                and not np.hstack([box[:2] < taken[:, 2:], taken[:, :2] < box[2:]])
                .all(axis=1)
                .any()
            ):
                taken = np.vstack([taken, box])
                rows.append({"label": name, "x": x, "y": y, "label_x": x + dx, "label_y": y + dy})
                break
    x, y = number("x", scale=None), number("y", scale=None)
    side = {"expr": "datum.label_x < datum.x ? 'right' : 'left'"}
    gap = {"expr": "datum.label_x < datum.x ? -2 : 2"}
    ends = {"x2": {"field": "label_x"}, "y2": {"field": "label_y"}}
    spot = {"x": number("label_x", scale=None), "y": number("label_y", scale=None)}
    style = {"align": side, "dx": gap, "color": INK, "fontSize": 12}
    halo = {"stroke": "white", "strokeWidth": 4, "strokeJoin": "round", "aria": False}
    return {
        "data": {"values": rows},
        "layer": [
            layer("rule", {"color": FAINT}, x=x, y=y, **ends),
            layer("text", style | halo, **spot, text=text("label")),
            layer("text", style, **spot, text=text("label")),
        ],
    }


def _shortened(label: str) -> str:
    """Cut in the middle, since the labels of a sweep differ at their ends."""
    half = _MAX_LABEL_CHARACTERS // 2
    return label if len(label) <= _MAX_LABEL_CHARACTERS else f"{label[: half - 1]}…{label[-half:]}"
