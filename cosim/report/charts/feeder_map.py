"""The feeder on one day: its open lines, and its plants coloured by curtailment."""

import math
from collections import Counter, defaultdict

import numpy as np
import pandas as pd

from cosim.report.grid_file import read_grid_file
from cosim.report.layout import Layout, feeder_layout
from cosim.report.runs import NothingToShowError, table
from cosim.report.shares import PlantShares, plant_shares
from cosim.results.reader import Results

from .style import (
    BLUE,
    FAINT,
    INK,
    MUTED,
    WIDTH_PX,
    Chart,
    Spec,
    curtailment_colour,
    data,
    layer,
    number,
    rounded,
    share_ceiling,
    text,
)

_MAP_WIDTH_PX = WIDTH_PX + 60  # It has no axis.
_MAX_NUMBERED_BUSES = 75
_XY = {"x": number("x", scale=None), "y": number("y", scale=None)}
_STATES = ["Line", "Closed switch", "Open"]


def feeder_map(run: Results) -> Chart:
    """The page sets the parameters `day`, counted from 0, and `day_alone`."""
    days = table(run, "days", "open_lines")
    columns = "branch", "name", "from_bus", "to_bus", "is_line", "switchable", "normally_closed"
    branches = table(run, "branches", *columns)
    grid = read_grid_file(run)
    if grid.couplers:
        couplers = [(f"{a}-{b}", "bus coupler", a, b, False, False, True) for a, b in grid.couplers]
        branches = pd.concat([branches, pd.DataFrame(couplers, columns=columns)])
    layout = feeder_layout(grid, branches, _MAP_WIDTH_PX)
    is_small = len(layout.buses) <= _MAX_NUMBERED_BUSES
    layers = [*_lines(branches, days, layout, is_small), *_buses(layout, is_small)]
    try:
        layers.append(_plants(plant_shares(run), layout, is_small))
        aid = "Each disc is a plant: the darker, the more it is curtailed. "
    except NothingToShowError as reason:
        aid = f"{reason} "
    aid += "Rings mark open lines. "
    aid += "Buses lie where the grid file puts them." if layout.is_geographic else "Not to scale."
    params = [{"name": "day", "value": len(days) - 1}, {"name": "day_alone", "value": False}]
    size = {"width": _MAP_WIDTH_PX, "height": round(layout.height_px)}
    return Chart(aid, {**size, "params": params, "layer": layers})


def _lines(
    branches: pd.DataFrame, days: pd.DataFrame, layout: Layout, is_small: bool
) -> list[Spec]:
    open_days = defaultdict(list)
    for day, lines in enumerate(days["open_lines"]):
        for line in lines.split():
            open_days[line].append(day)
    rows = []
    for branch, route in zip(branches.itertuples(), layout.routes, strict=True):
        # An elbow's stem may be shared, so its ring goes on the last leg.
        middle = route[(len(route) - 1) // 2 :][:2].mean(axis=0)
        # Only lines switch. Any other branch keeps its normal state.
        always = [] if branch.normally_closed else list(range(len(days)))
        rows.append(
            {
                "line": f"{branch.branch} ({branch.name})" if branch.name else branch.branch,
                "closed": _STATES[bool(branch.switchable)],
                "open_days": open_days[branch.branch] if branch.is_line else always,
                "xs": rounded(route[:, 0], 1),
                "ys": rounded(route[:, 1], 1),
                "middle": rounded(middle, 1),
            }
        )
    state = {
        "calculate": "indexof(datum.open_days, day) < 0 ? datum.closed : 'Open'",
        "as": "state",
    }
    tooltip = [text("line", "Branch"), text("state", "State")]

    def by_state(*looks: object) -> Spec:
        legend = {"symbolType": "stroke", "symbolSize": 500, "symbolStrokeWidth": 2}
        return text("state", scale={"domain": _STATES, "range": list(looks)}, legend=legend)

    lines = layer(
        "line",
        {"strokeWidth": 2 if is_small else 1.3, "strokeJoin": "round"},
        **_XY,
        detail=text("line"),
        order=number("point"),
        stroke=by_state(FAINT, INK if is_small else MUTED, BLUE),
        strokeDash=by_state([1, 0], [1, 0], [4, 4]),
        opacity={"condition": {"test": "datum.state == 'Open'", "value": 0.85 if is_small else 0.4}}
        | {"value": 1},
        tooltip=tooltip,
    )
    lines["transform"] = [
        {"calculate": "sequence(length(datum.xs))", "as": "points"},
        {"flatten": ["xs", "ys", "points"], "as": ["x", "y", "point"]},
    ]
    ring = {"size": 90 if is_small else 36, "fill": "white", "stroke": BLUE, "opacity": 1}
    rings = layer("point", ring | {"strokeWidth": 2 if is_small else 1.4}, **_XY, tooltip=tooltip)
    rings["transform"] = [
        {"filter": "datum.state == 'Open'"},
        {"calculate": "datum.middle[0]", "as": "x"},
        {"calculate": "datum.middle[1]", "as": "y"},
    ]
    both = [lines, rings | {"name": "open"}]
    return [{"data": {"values": rows}, "transform": [state], "layer": both}]


def _buses(layout: Layout, is_small: bool) -> list[Spec]:
    x, y = np.round(list(layout.buses.values()), 1).T
    source = [bus in layout.sources for bus in layout.buses]
    bus, label = [text("bus", "Bus")], {"color": MUTED, "fontSize": 10, "align": "left"}
    dot = {"size": 28 if is_small else 9, "color": MUTED, "opacity": 1}
    square = {"size": 220, "color": INK, "opacity": 1}
    caption = {"text": "Source", "dy": -16, "color": INK, "fontSize": 11, "fontWeight": "bold"}
    layers = [
        layer("circle", dot, **_XY, tooltip=bus),
        layer("square", square, "datum.source", **_XY, tooltip=bus),
        layer("text", caption, "datum.source", **_XY),
    ]
    if is_small:
        layers.append(layer("text", label | {"dx": 7, "dy": 14}, **_XY, text=text("bus")))
    return [data(bus=list(layout.buses), x=x, y=y, source=source) | {"layer": layers}]


def _plants(shares: PlantShares, layout: Layout, is_small: bool) -> Spec:
    radius_px = (10 if len(layout.buses) <= 40 else 8) if is_small else 5.5
    daily, cumulative = shares.by_period(), shares.cumulative
    sharing, placed, rows = Counter(shares.buses), Counter[int](), []
    for plant, (name, bus) in enumerate(zip(shares.names, shares.buses, strict=True)):
        # The plants of one bus stand in a ring around it.
        angle, away_px = math.tau * placed[bus] / sharing[bus], radius_px * (sharing[bus] > 1)
        placed[bus] += 1
        if bus in layout.buses:
            x, y = layout.buses[bus]
            rows.append(
                {"plant": name, "bus": bus, "daily": rounded(daily[:, plant], 4)}
                | {"cumulative": rounded(cumulative[:, plant], 4)}
                | {"x": round(x + away_px * math.cos(angle), 1)}
                | {"y": round(y + away_px * math.sin(angle), 1)}
            )
    top = f"day_alone ? {share_ceiling(daily)} : {share_ceiling(cumulative)}"
    style = {"size": (2 * radius_px) ** 2, "stroke": INK, "strokeWidth": 0.8, "opacity": 1}
    colour = curtailment_colour("share", {"expr": f"[0, {top}]"})
    plants = layer(
        "circle",
        style | {"invalid": None},
        **_XY,
        fill=colour | {"condition": {"test": "datum.share == null", "value": "white"}},
        tooltip=[text("plant", "Plant"), text("bus", "Bus"), text("label", "Curtailed")],
    )
    transform = [
        {"calculate": "(day_alone ? datum.daily : datum.cumulative)[day]", "as": "share"},
        {"calculate": "datum.share == null ? 'no PV' : format(datum.share, '.1%')", "as": "label"},
    ]
    return plants | {"name": "plants", "data": {"values": rows}, "transform": transform}
