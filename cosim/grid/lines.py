"""Finds lines, and whole topologies, by the names users give them."""

import re
from collections.abc import Iterable

import numpy as np

from cosim.arrays import Mask
from cosim.errors import InputError, Problems, closest, some_of

from .feeder import Branches, Network
from .topology import Graph

_BUS_PAIR = re.compile(r"\s*(\d+)\s*-\s*(\d+)\s*(#\d+)?\s*")


def select_lines(branches: Branches, references: Iterable[str]) -> Mask:
    """A reference is `a-b` in either order, or a name. `a-b` takes in parallel lines too."""
    lines = np.flatnonzero(branches.is_line).tolist()
    by_pair: dict[tuple[frozenset[int], str], list[int]] = {}
    by_name: dict[str, list[int]] = {}
    for line in lines:
        pair = _pair(branches.labels[line])
        assert pair is not None
        for key in {pair, (pair[0], "")}:
            by_pair.setdefault(key, []).append(line)
        if branches.names[line]:
            by_name.setdefault(branches.names[line], []).append(line)

    problems = Problems()
    selected = np.zeros(len(branches.labels), dtype=bool)
    for reference in references:
        pair = _pair(reference)
        if found := (pair and by_pair.get(pair)) or by_name.get(reference):
            selected[found] = True
            continue
        touching = [
            branches.labels[line]
            for (buses, number), members in by_pair.items()
            if pair and buses & pair[0] and not number
            for line in members
        ]
        if touching:
            cure = f"The lines at those buses are {some_of(touching, 8)}."
        elif match := closest(reference, by_name):
            cure = f"Did you mean '{match}'?"
        else:
            cure = f"Name a line by its two buses, as in '{branches.labels[0]}'."
        problems.add(f"the grid has no line '{reference}'. {cure}")
    problems.raise_if_any()
    return selected


def radial_topology(network: Network, references: Iterable[str]) -> tuple[str, ...]:
    """The labels of these lines, if switching can open just them, and the grid is then radial."""
    branches, graph = network.branches, Graph.of(network)
    opened = select_lines(branches, references)
    stuck = branches.is_line & ~branches.switchable & (opened == branches.normally_closed)
    if stuck.any():
        raise InputError(
            f"line {some_of(branches.open_lines(~stuck))} would have to switch. "
            "Add it to grid.switchable, or leave it in its normal state."
        )
    open_lines = branches.open_lines(~opened)
    closed = graph.closed(open_lines)
    if split := sorted(set(open_lines) ^ set(graph.open_lines(closed))):
        raise InputError(
            f"line {some_of(split)} runs in parallel with another, and they switch together. "
            "List all or none of them, or open one in the grid."
        )
    if buses := graph.unsupplied_buses(closed):
        raise InputError(f"this topology cuts off bus {some_of(buses)}. List other lines.")
    if loops := graph.loops(closed):
        raise InputError(
            f"this topology has a loop through {some_of(loops)}. List every line that is open."
        )
    return open_lines


def _pair(reference: str) -> tuple[frozenset[int], str] | None:
    match = _BUS_PAIR.fullmatch(reference)
    return (frozenset((int(match[1]), int(match[2]))), match[3] or "") if match else None
