"""What all charts share: size, colours, axes and the way they carry data."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

Spec = dict[str, Any]
"""A Vega-Lite specification, or a part of one."""

WIDTH_PX, HALF_WIDTH_PX = 940, 430
INK, MUTED, FAINT, PALE = "#1f2933", "#5f6b78", "#aab4be", "#e9edf1"
# Okabe and Ito's colours, which stay apart under every common colour blindness.
BLUE, SKY, ORANGE, VERMILION = "#0072b2", "#56b4e9", "#e69f00", "#d55e00"
PALETTE = [BLUE, ORANGE, "#009e73", VERMILION, "#cc79a7", SKY, INK, "#999999"]
# ColorBrewer's YlOrBr darkens steadily, so it reads in grey too.
CURTAILMENT_COLOURS = ["#fffaea", "#fee391", "#fe9929", "#cc4c02", "#662506"]

_TEXT = {"labelColor": MUTED, "labelFontSize": 12, "titleColor": MUTED, "titleFontSize": 12}
CONFIG: Spec = {
    "font": "Helvetica Neue, Helvetica, Arial, Liberation Sans, sans-serif",
    "background": "white",
    "view": {"stroke": None},
    "concat": {"spacing": 28},
    "title": {"anchor": "start", "color": INK, "fontSize": 13, "frame": "group", "offset": 8},
    "axis": _TEXT
    | {"titleFontWeight": "normal", "titlePadding": 8, "labelPadding": 4}
    | {"gridColor": PALE, "domainColor": FAINT, "tickColor": FAINT},
    "axisX": {"grid": False},
    "axisY": {"domain": False, "ticks": False, "tickCount": 5},
    "legend": _TEXT
    | {"titleFontWeight": "normal", "orient": "top", "labelLimit": 300}
    | {"layout": {"margin": 36}},
}


@dataclass(frozen=True)
class Chart:
    aid: str
    """How to read it, in a line."""
    spec: Spec
    caveat: str = ""
    """What it leaves out. Unlike the aid, this goes into saved figures too."""


def rounded(values: ArrayLike, digits: int = 5) -> list[Any]:
    """For JSON, which has no NaN."""
    array = np.asarray(values)
    if array.dtype.kind != "f":
        return array.tolist()
    cells = array.round(digits).astype(object)
    cells[~np.isfinite(array)] = None
    return cells.tolist()


def data(**columns: Any) -> Spec:
    """A table by column, which is a third of the size of one by row."""
    values = {name: rounded(column) for name, column in columns.items()}
    return {"data": {"values": [values]}, "transform": [{"flatten": list(values)}]}


def number(field: str, title: str | None = None, **more: Any) -> Spec:
    return {"field": field, "type": "quantitative", "title": title, **more}


def text(field: str, title: str | None = None, **more: Any) -> Spec:
    return {"field": field, "type": "nominal", "title": title, **more}


def layer(mark: str, style: Spec, where: str = "", /, **encoding: Any) -> Spec:
    only = {"transform": [{"filter": where}]} if where else {}
    return {"mark": {"type": mark, **style}, "encoding": encoding, **only}


def keyed(name: str, colours: dict[str, str]) -> Spec:
    """The colour of a layer that has an entry in the legend."""
    scale = {"domain": list(colours), "range": list(colours.values())}
    legend = {"title": None, "symbolType": "square", "symbolOpacity": 1, "symbolStrokeWidth": 0}
    return {"datum": name, "type": "nominal", "scale": scale, "legend": legend}


def share_ceiling(shares: ArrayLike) -> float:
    """The top of a scale of curtailed shares. Never so low that a solver's rounding shows."""
    return max(0.05, math.ceil(20 * np.nan_to_num(shares).max(initial=0) - 1e-9) / 20)


def curtailment_colour(field: str, domain: Any) -> Spec:
    legend = {"format": ".0%", "gradientLength": 180, "gradientThickness": 10, "tickCount": 4}
    scale = {"domain": domain, "range": CURTAILMENT_COLOURS, "interpolate": "lab"}
    return number(field, "Curtailed (%)", scale=scale, legend=legend | {"titleOrient": "left"})


def day_axis(field: str, dates: pd.DatetimeIndex, ticks: int) -> Spec:
    """An axis of days counted from 0, labelled with their dates."""
    if len(dates) > 150:
        firsts = np.flatnonzero(dates.day == 1)
        values, pattern = firsts[:: math.ceil(len(firsts) / ticks)], "%b %Y"
    else:
        values, pattern = np.arange(0, len(dates), math.ceil(len(dates) / ticks)), "%-d %b"
    start_ms = int(dates[0].timestamp() * 1000)
    label = f"utcFormat({start_ms} + datum.value * 864e5, '{pattern}')"
    scale = {"domain": [-0.5, len(dates) - 0.5], "nice": False, "zero": False}
    axis = {"values": values.tolist(), "labelExpr": label, "labelFlush": False}
    return number(field, "Day", scale=scale, axis=axis)
