"""What a scenario changes in the user's data: new ties, and more or less PV and load."""

from collections.abc import Sequence
from dataclasses import replace

import pandapower as pp

from cosim.errors import Problems
from cosim.grid.feeder import Feeder, Loads, Plants
from cosim.readers.grids.empty_net import UNRATED

from .series_input import Series
from .settings import Settings, Tie


def add_ties(net: pp.pandapowerNet, ties: Sequence[Tie]) -> None:
    """The ties become the net's last lines, and are open."""
    problems = Problems()
    for tie in ties:
        ends, name = [tie.from_bus, tie.to_bus], f"{tie.from_bus}-{tie.to_bus}"
        if unknown := [bus for bus in ends if not net.bus.in_service.get(bus, False)]:
            problems.add(f"tie {name}: bus {unknown[0]} is not in service. Name another.")
        elif tie.from_bus == tie.to_bus or net.bus.vn_kv[ends].nunique() > 1:
            problems.add(f"tie {name}: it must join two buses of one voltage level.")
        elif not tie.r_ohm and not tie.x_ohm:
            problems.add(f"tie {name}: it has no impedance. Give r_ohm or x_ohm.")
        else:
            rating_ka = tie.max_i_ka or UNRATED
            pp.create_line_from_parameters(
                net, *ends, 1.0, tie.r_ohm, tie.x_ohm, 0.0, rating_ka, in_service=False
            )
    problems.raise_if_any()


def scaled(feeder: Feeder, series: Series, settings: Settings) -> tuple[Feeder, Series]:
    """Last of all, so that measured powers grow with the plants and loads that they belong to."""

    def larger(plants: Plants) -> Plants:
        capacity_mw, inverter_mva = plants.capacity_mw * pv, plants.inverter_mva * pv
        return replace(plants, capacity_mw=capacity_mw, inverter_mva=inverter_mva)

    def heavier(loads: Loads) -> Loads:
        return replace(loads, p_mw=loads.p_mw * load, q_mvar=loads.q_mvar * load)

    pv, load = settings.pv.scale, settings.load.scale
    return replace(feeder, plants=larger(feeder.plants), loads=heavier(feeder.loads)), replace(
        series,
        pv=replace(series.pv, plants=larger(series.pv.plants)),
        load=replace(series.load, loads=heavier(series.load.loads)),
    )
