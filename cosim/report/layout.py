"""Where each bus and branch of a feeder is drawn."""

import json
import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cosim.arrays import Floats

from .grid_file import GridFile

Point = tuple[float, float]
_Outline = dict[int, tuple[int, int]]
"""By column, the first and last row that a part of the tree takes up."""

_MARGIN_PX, _MAX_HEIGHT_PX, _MAX_PITCH_PX = 30, 900, 64


@dataclass(frozen=True)
class Layout:
    """In pixels, from the top left."""

    buses: dict[int, Point]
    routes: list[Floats]
    """Per branch, the [point, xy] of its line."""
    sources: list[int]
    height_px: float
    is_geographic: bool


def feeder_layout(grid: GridFile, branches: pd.DataFrame, width_px: float) -> Layout:
    ends = list(zip(branches["from_bus"].tolist(), branches["to_bus"].tolist(), strict=True))
    buses = sorted({bus for pair in ends for bus in pair})
    closed = [pair for pair, on in zip(ends, branches["normally_closed"], strict=True) if on]
    sources = [bus for bus in buses if bus in grid.sources]
    places = _geographic(grid.geo, buses, closed)
    parent: dict[int, int] = {}
    height_px = min(_MAX_HEIGHT_PX, 400 + 2 * len(buses))
    room_px = np.array([width_px, height_px]) - 2 * _MARGIN_PX
    if places is None:
        cells, parent = tidy_tree(closed, [*sources, *buses])
        xy = np.array([cells[bus] for bus in buses], float)
        xy *= np.minimum(room_px / np.maximum(np.ptp(xy, axis=0), 1), [np.inf, _MAX_PITCH_PX])
    else:
        xy = places / (np.ptp(places, axis=0) / room_px).max()
    xy += [(width_px - np.ptp(xy[:, 0])) / 2, _MARGIN_PX] - xy.min(axis=0)
    at = dict(zip(buses, map(tuple, xy.tolist()), strict=True))

    routes, drawn = [], set()
    for a, b in ends:
        a, b = (b, a) if parent.get(a) == b else (a, b)
        if frozenset((a, b)) in drawn or (places is None and parent.get(b) != a):
            routes.append(_arc(at[a], at[b], xy))
        elif places is None:
            routes.append(np.array([at[a], (at[a][0], at[b][1]), at[b]]))
        else:
            routes.append(np.array([at[a], at[b]]))
        drawn.add(frozenset((a, b)))
    return Layout(at, routes, sources, float(xy[:, 1].max()) + _MARGIN_PX, places is not None)


def tidy_tree(
    closed: list[tuple[int, int]], roots: list[int]
) -> tuple[dict[int, tuple[int, int]], dict[int, int]]:
    """Each bus's column and row in a single-line diagram without crossings, and its parent.

    The longest path runs straight. Laterals go above or below it, wherever they lie closest.
    """
    neighbours = defaultdict(list)
    for a, b in closed:
        neighbours[a].append(b)
        neighbours[b].append(a)
    parent: dict[int, int] = {}
    children: dict[int, list[int]] = {}
    reach: dict[int, int] = {}

    def draw(bus: int, column: int) -> tuple[dict[int, tuple[int, int]], _Outline]:
        trunk = [bus]
        while children[trunk[-1]]:
            trunk.append(children[trunk[-1]][0])
        cells = {member: (x, 0) for x, member in enumerate(trunk, column)}
        outline = dict.fromkeys(range(column - 1, column + len(trunk)), (0, 0))
        # From the far end, so that a lateral's stem crosses nothing already placed.
        for member in reversed(trunk):
            for child in reversed(children[member][1:]):
                part, edge = draw(child, cells[member][0] + 1)
                shared = [(outline[x], edge[x]) for x in edge if x in outline]
                below = max(ours[1] - theirs[0] for ours, theirs in shared) + 1
                above = min(ours[0] - theirs[1] for ours, theirs in shared) - 1
                shift = below if below <= -above else above
                cells |= {other: (x, y + shift) for other, (x, y) in part.items()}
                for x, (first, last) in edge.items():
                    rows = (first + shift, last + shift, *outline.get(x, ()))
                    outline[x] = min(rows), max(rows)
        return cells, outline

    placed: dict[int, tuple[int, int]] = {}
    free_row = 0
    for root in roots:
        if root in children:
            continue
        order, children[root] = [root], []
        for bus in order:
            for other in neighbours[bus]:
                if other not in children:
                    parent[other], children[other] = bus, []
                    children[bus].append(other)
                    order.append(other)
        for bus in reversed(order):
            children[bus].sort(key=lambda child: (-reach[child], child))
            reach[bus] = 1 + (reach[children[bus][0]] if children[bus] else 0)
        cells, _ = draw(root, 0)
        rows = [y for _, y in cells.values()]
        shift = free_row - min(rows)
        placed |= {bus: (x, y + shift) for bus, (x, y) in cells.items()}
        free_row = max(rows) + shift + 1
    return placed, parent


def _geographic(
    geo: dict[int, Any], buses: list[int], closed: list[tuple[int, int]]
) -> Floats | None:
    """[bus, xy] with north up, if every bus has a place and the places make a readable map."""
    try:
        points = [json.loads(geo[bus])["coordinates"][:2] for bus in buses]
        xy = np.array(points, float).reshape(len(buses), 2)
    except (ValueError, KeyError, TypeError):
        return None
    span = np.ptp(xy, axis=0).max()
    if not 0 < span < np.inf:
        return None
    # Placeholders, or one stray bus, put most buses on a few spots of the picture.
    if len(np.unique(np.round(xy / span * 200), axis=0)) < min(0.6 * len(buses), 300):
        return None
    # Coordinates that a graph library made up tangle even a small tree.
    if 0 < len(closed) <= 100 and _crossings(xy[np.searchsorted(buses, closed)]) > len(closed) / 20:
        return None
    if span < 1 and (np.abs(xy) <= [180, 85]).all():
        xy[:, 0] *= math.cos(math.radians(xy[:, 1].mean()))  # Degrees of longitude are shorter.
    return xy * [1, -1]


def _crossings(segments: Floats) -> int:
    """How many pairs of these [segment, end, xy] cross."""
    along = (segments[:, 1] - segments[:, 0])[:, None, None]
    towards = segments[None] - segments[:, :1, None]
    side = along[..., 0] * towards[..., 1] - along[..., 1] * towards[..., 0]
    straddles = side.prod(axis=2) < 0
    return int((straddles & straddles.T).sum()) // 2


def _arc(start: Point, end: Point, buses_xy: Floats) -> Floats:
    """Bowed, so that a tie neither hides behind a line nor seems to touch a bus on its way."""
    a, b = np.array(start), np.array(end)
    normal = np.array([b[1] - a[1], a[0] - b[0]])
    bow_px = normal * min(0.2, 24 / max(float(np.hypot(*normal)), 1))
    along = np.linspace(0, 1, 24)[:, None]
    bows = np.array([1, -1, 0.6, -0.6, 1.5, -1.5, 2, -2])[:, None, None]
    arcs = a + along * (b - a) + 4 * along * (1 - along) * bow_px * bows
    passed = buses_xy[(buses_xy != a).any(axis=1) & (buses_xy != b).any(axis=1)]
    if not 0 < len(passed) < 200:  # On a large feeder, no arc is clear of all.
        return arcs[0]
    clearance_px = np.linalg.norm(arcs[:, :, None] - passed, axis=3).min(axis=(1, 2))
    return arcs[np.minimum(clearance_px, 20).argmax()]
