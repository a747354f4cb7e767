"""Builds a scenario's feeder from its grid, switches and plants."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields, replace

import numpy as np
from pandapower import pandapowerNet

from cosim.errors import InputError, Problems, some_of
from cosim.grid.feeder import Feeder, Network, Plants
from cosim.grid.lines import select_lines
from cosim.grid.nets.conversion import network_of
from cosim.grid.nets.elements import own_plants, pv_generators
from cosim.grid.nets.plausibility import doubts_about_units
from cosim.grid.topology import Graph
from cosim.readers.grids.assumptions import about_other_elements, about_own_plants
from cosim.readers.grids.profiles import has_profiles
from cosim.readers.grids.sizes import check_bus_count
from cosim.readers.grids.sources import read_grid
from cosim.readers.grids.three_windings import replace_three_windings
from cosim.readers.plants import read_plants

from .changes import add_ties
from .draft import Draft
from .settings import FROM_GRID


def read_feeder(draft: Draft, warnings: list[str]) -> tuple[pandapowerNet, Feeder] | None:
    """None if the grid cannot be read. After any other mistake, a feeder to check the rest on."""
    grid, pv = draft.settings.grid, draft.settings.pv
    net = network = None
    if grid.source is not None:
        with draft.checking("grid.source"):
            net = read_grid(draft.objects.get("grid.source", grid.source), warnings)
            with draft.checking("grid.new_ties"):
                add_ties(net, grid.new_ties or ())
            profiled = has_profiles(net) and draft.settings.load.profile in (None, FROM_GRID)
            with _naming(grid.source):
                check_bus_count(len(net.bus))
                replace_three_windings(net, warnings)
                network = network_of(net)
                warnings += about_other_elements(net, profiled)

    plants = Plants((), np.zeros(0, dtype=np.int64), *np.zeros((4, 0)))
    with draft.checking("pv.plants"):
        if pv.plants != FROM_GRID:
            plants = read_plants(pv.plants, network.buses if network else None, warnings)
            if network and (replaced := len(pv_generators(net))):
                warnings.append(f"pv.plants replaces the grid's own PV generators ({replaced}).")
        elif network:
            with _naming(grid.source):
                plants = own_plants(net)
                warnings += about_own_plants(net)
    if network is None:
        return None

    ties = len(grid.new_ties or ()) if draft.sound("grid.new_ties") else 0
    with draft.checking("grid.switchable"):
        network = _with_switches(network, grid.switchable, ties)
        if draft.sound("grid.switchable"):
            _require_a_radial_topology(network)
    feeder = Feeder(
        **{field.name: getattr(network, field.name) for field in fields(Network)},
        plants=plants,
        min_power_factor=pv.min_power_factor,
        v_min_pu=grid.v_min_pu,
        v_max_pu=grid.v_max_pu,
    )
    if draft.sound("grid.switchable"):
        with draft.checking("grid.source"), _naming(grid.source):
            warnings += doubts_about_units(net, feeder)
    return net, feeder


@contextmanager
def _naming(source: str | None) -> Iterator[None]:
    """Lay whatever goes wrong with a net to its file."""
    try:
        yield
    except InputError as error:
        raise InputError(*(f"{source}: {problem}" for problem in error.problems)) from None
    except Exception as error:  # pandapower raises whatever a damaged table leads to.
        raise InputError(
            f"{source}: pandapower cannot model this grid ({error!r}). "
            "Correct it until pandapower.runpp accepts it."
        ) from None


def _with_switches(network: Network, switchable: list[str] | str, ties: int) -> Network:
    if switchable == FROM_GRID:
        return network
    branches = network.branches
    chosen = (
        select_lines(branches, switchable) if isinstance(switchable, list) else branches.is_line
    )
    is_new = branches.is_line & (branches.is_line.cumsum() > branches.is_line.sum() - ties)
    chosen = chosen | is_new
    return replace(network, branches=replace(branches, switchable=chosen))


def _require_a_radial_topology(network: Network) -> None:
    graph, problems = Graph.of(network), Problems()
    if loops := graph.loops(~graph.switchable):
        problems.add(
            f"no switch can open the loop through {some_of(loops)}. "
            "Make a line of each loop switchable, or open it in the grid."
        )
    if buses := graph.unsupplied_buses(np.ones_like(graph.switchable)):
        problems.add(
            f"no switch can supply bus {some_of(buses)}. "
            "Put a branch to it in service or make one switchable, or take the bus out of service."
        )
    problems.raise_if_any()
