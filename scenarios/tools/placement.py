"""The one seeded rule that places ties, switches and plants, where the paper gives no positions.

It looks at the feeder alone, never at a result. SOURCES.md states it in words.
"""

from collections.abc import Sequence
from itertools import cycle, pairwise
from random import Random
from typing import TypeVar

import networkx as nx
import pandas as pd

T = TypeVar("T")
SEED = 2403
NEW_TIES, MIN_LOOP_LINES, TIE_SHARE_OF_LOOP = 5, 10, 0.25
PLANTS_PER_LOAD, MIN_PLANTS = 0.25, 19


def shuffled(items: Sequence[T], random: Random) -> list[T]:
    """Python promises the same `random()` in every version, but not the same `shuffle`."""
    return sorted(items, key=lambda _: random.random())


def normal_tree(branches: pd.DataFrame) -> nx.Graph:
    tree = nx.Graph()
    for row in branches[branches["closed"] == 1].itertuples():
        ends = int(row.from_bus), int(row.to_bus)
        tree.add_edge(*ends, ends=ends, z_ohm=row.r_ohm + 1j * row.x_ohm)
    return tree


def new_ties(branches: pd.DataFrame) -> dict[tuple[int, int], complex]:
    """Ties between the ends of laterals, and their impedances in ohms."""
    tree = normal_tree(branches)
    source = int(branches["from_bus"].iloc[0])
    ends = shuffled(
        [bus for bus in sorted(tree) if tree.degree[bus] == 1 and bus != source], Random(SEED)
    )
    ties: dict[tuple[int, int], complex] = {}
    for a, b in zip(ends[::2], ends[1::2], strict=False):
        path_ohm = [tree.edges[line]["z_ohm"] for line in pairwise(nx.shortest_path(tree, a, b))]
        if len(path_ohm) >= MIN_LOOP_LINES and len(ties) < NEW_TIES:
            ties[a, b] = TIE_SHARE_OF_LOOP * sum(path_ohm)
    return ties


def switchable_lines(buses: pd.DataFrame, branches: pd.DataFrame, count: int) -> list[str]:
    """Every tie; then the ties take turns to draw a line from the loop that they would close."""
    random, tree, vn_kv = Random(SEED), normal_tree(branches), buses.set_index("bus")["vn_kv"]
    ties = branches[branches["closed"] == 0]
    chosen = [(int(a), int(b)) for a, b in zip(ties["from_bus"], ties["to_bus"], strict=True)]
    for tie in cycle(shuffled(chosen, random)):
        if len(chosen) == count:
            break
        loop = [tree.edges[line]["ends"] for line in pairwise(nx.shortest_path(tree, *tie))]
        free = [(a, b) for a, b in loop if (a, b) not in chosen and vn_kv[a] == vn_kv[b]]
        chosen += shuffled(free, random)[:1]
    return [f"{a}-{b}" for a, b in chosen]


def plant_buses(buses: pd.DataFrame) -> list[int]:
    loaded = buses["bus"][buses["p_mw"] > 0].astype(int).tolist()
    count = max(MIN_PLANTS, round(PLANTS_PER_LOAD * len(loaded)))
    return sorted(shuffled(loaded, Random(SEED))[:count])
