"""The feeder as controllers see it: immutable arrays, with no pandapower in them.

A *bus* carries the user's number. A *node* is an electrical point, counted from 0; buses joined
by a closed bus-bus switch share one. Per-unit values are on 1 MVA, so a power in p.u. is in MW.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cosim.arrays import Complexes, Floats, Ints, Mask, ReadOnlyArrays


@dataclass(frozen=True)
class Branches(ReadOnlyArrays):
    """Lines, transformers, impedances, then the closed bus-bus switches that have an impedance.

    Axes of length 2 are (from end, to end). Only lines and transformers can have a rating.
    """

    labels: tuple[str, ...]
    """`a-b`, with `#1`, `#2` after it where branches run in parallel."""
    names: tuple[str, ...]
    is_line: Mask
    tables: tuple[str, ...]
    """pandapower's `line`, `trafo`, `impedance` or `switch`."""
    element: Ints
    """The index in that table."""
    nodes: Ints
    impedance_pu: Complexes
    ratio: Floats
    """The off-nominal turns ratio, at the from end."""
    admittance_pu: Complexes
    """[branch, 2, 2]: the currents into the two ends, from their voltages."""
    open_shunt_pu: Complexes
    """[branch, 2]: what stays connected when a branch is open at its other end only."""
    i_max_pu: Floats
    """[branch, 2], infinite without a rating."""
    normally_closed: Mask
    switchable: Mask

    @property
    def normally_open_lines(self) -> tuple[str, ...]:
        return self.open_lines(self.normally_closed)

    def open_lines(self, closed: Mask) -> tuple[str, ...]:
        return tuple(self.labels[i] for i in np.flatnonzero(self.is_line & ~closed))

    def closed(self, open_lines: Iterable[str]) -> Mask:
        """The inverse of `open_lines`. Other branches keep their normal state."""
        opened = set(open_lines)
        listed = np.array([label in opened for label in self.labels], dtype=bool)
        return np.where(self.is_line, ~listed, self.normally_closed)


@dataclass(frozen=True)
class Plants(ReadOnlyArrays):
    names: tuple[str, ...]
    bus: Ints
    capacity_mw: Floats
    inverter_mva: Floats
    tilt_deg: Floats
    azimuth_deg: Floats
    """Clockwise from north. NaN faces the equator."""

    def __len__(self) -> int:
        return len(self.names)


@dataclass(frozen=True)
class Loads(ReadOnlyArrays):
    """The grid's loads at nominal power."""

    names: tuple[str, ...]
    bus: Ints
    p_mw: Floats
    q_mvar: Floats

    @cached_property
    def buses(self) -> Ints:
        """The buses that have load. Simulators and results sum the loads of a bus."""
        return np.unique(self.bus)


@dataclass(frozen=True, eq=False)
class Network(ReadOnlyArrays):
    """What a grid file says."""

    buses: Ints
    """In rising order."""
    bus_nodes: Ints
    source_nodes: Ints
    source_vm_pu: Floats
    held_nodes: Ints
    """Where a generator that is no source holds the voltage's magnitude."""
    shunt_pu: Complexes
    """Admittance per node."""
    fixed_demand_mva: Complexes
    """Per node, for the day-ahead model alone: wards, motors, the active power of generators that
    hold a voltage, and the branches' charging and magnetising power in the normal topology."""
    branches: Branches
    loads: Loads
    others: Loads
    """Storage, and as negative loads the static generators that are not PV. Named as `sgen 4`."""

    @property
    def node_count(self) -> int:
        return len(self.shunt_pu)

    @cached_property
    def free_nodes(self) -> Ints:
        """The nodes that are not sources."""
        return np.setdiff1d(np.arange(self.node_count), self.source_nodes)

    def nodes_of(self, buses: Ints) -> Ints:
        return self.bus_nodes[np.searchsorted(self.buses, buses)]


@dataclass(frozen=True, eq=False)
class Feeder(Network):
    """A network, with the plants and limits that a scenario gives it."""

    plants: Plants
    min_power_factor: float
    v_min_pu: float
    v_max_pu: float

    @property
    def max_q_per_p(self) -> float:
        """ζ of equation (1)."""
        return float(np.tan(np.arccos(self.min_power_factor)))

    @cached_property
    def plant_nodes(self) -> Ints:
        return self.nodes_of(self.plants.bus)
