"""Words what a run assumes about a grid's elements, where the file does not settle it."""

from collections.abc import Iterator

import pandas as pd
from pandapower import pandapowerNet

from cosim.errors import some_of
from cosim.grid.nets.elements import (
    SIMBENCH_ROOFTOPS,
    in_service,
    other_generators,
    pv_generators,
    source_kinds,
    voltage_holders,
)

from .profiles import never_charging, without_profile


def about_other_elements(net: pandapowerNet, profiled: bool) -> Iterator[str]:
    """`profiled` is whether the run uses the grid's own profiles."""

    def constant(elements: pd.DataFrame) -> pd.DataFrame:
        elements = elements[elements.p_mw * elements.scaling != 0]
        return without_profile(elements) if profiled else elements

    if len(sgen := constant(other_generators(net))):
        yield (
            f"{_named('sgen', sgen)} of type {some_of(sgen['type'].unique().tolist())} "
            f"is not PV, and feeds in {sgen.p_mw @ sgen.scaling:g} MW day and night."
        )
    if len(storage := constant(in_service(net, "storage"))):
        yield (
            f"{_named('storage', storage)} draws a constant {storage.p_mw @ storage.scaling:g} MW, "
            "whatever its state of charge."
        )
    if profiled and len(storage := never_charging(net)):
        yield (
            f"{_named('storage', storage)} feeds in by the grid's profiles, and never charges. "
            "If it should charge instead, reverse the sign of its p_mw."
        )
    if profiled and len(loads := constant(in_service(net, "load"))):
        yield f"{_named('load', loads)} has no profile in the grid, and stays at nominal power."
    for table in ("ward", "motor"):
        if len(elements := in_service(net, table)):
            yield f"{_named(table, elements)} follows no load profile, and stays at nominal power."
    if len(gen := voltage_holders(net)):
        yield (
            f"{_named('gen', gen)} holds its voltage with unlimited reactive power, and feeds in "
            f"a constant {gen.p_mw @ gen.scaling:g} MW. The day-ahead plan leaves out that "
            "reactive power."
        )


def about_own_plants(net: pandapowerNet) -> Iterator[str]:
    plants = pv_generators(net)
    kinds = source_kinds(plants)
    if len(rooftops := plants[kinds == SIMBENCH_ROOFTOPS]):
        yield (
            f"{_named('sgen', rooftops)} of type lv_RES is the PV of a whole low-voltage grid, "
            "and is curtailed as one plant."
        )
    if len(untyped := plants[kinds == ""]) and (source_kinds(in_service(net, "sgen")) != "").any():
        yield f"{_named('sgen', untyped)} is taken as PV, since its type names no other source."
    if len(scaled := plants[plants.scaling != 1]):
        yield (
            f"The scaling of {_named('sgen', scaled)} is not used. A plant's capacity is its "
            "p_mw, and the weather or profile sets its output."
        )


def _named(table: str, elements: pd.DataFrame) -> str:
    return f"{table} {some_of(elements.index.tolist())}"
