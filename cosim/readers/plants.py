"""Reads the table of PV plants."""

import numpy as np
import pandas as pd

from cosim import builtin
from cosim.arrays import Floats, Ints, Mask
from cosim.errors import Problems
from cosim.grid.elements import DEFAULT_TILT_DEG
from cosim.grid.feeder import Plants

from .layout import Layout
from .table import read_table

_REQUIRED = ("name", "bus", "capacity_mw")
_OPTIONAL = ("inverter_mva", "tilt_deg", "azimuth_deg")


def read_plants(source: str | Layout, buses: Ints | None, warnings: list[str]) -> Plants:
    """`buses` are the grid's, or None if the grid could not be read."""
    path = builtin.data_path(source if isinstance(source, str) else source.file)
    table = read_table(path, "bus")
    table.require(_REQUIRED)
    problems = Problems()

    for name in table.columns:
        if name not in _REQUIRED + _OPTIONAL:
            # A column of the user's own is harmless, but one that lacks its unit is a mistake.
            meant = [known for known in _OPTIONAL if known.startswith(f"{name}_")]
            if meant:
                problems.add(f"{path}: column '{name}' is not known. Did you mean '{meant[0]}'?")
            else:
                warnings.append(
                    f"{path}: column '{name}' is ignored. Known: {', '.join(_OPTIONAL)}."
                )

    def column(name: str) -> Floats:
        if name in table.columns:
            with problems.collect():
                return table.numbers(name)
        return np.full(len(table.lines), np.nan)

    def refuse(name: str, bad: Mask, reason: str) -> None:
        with problems.collect():
            table.refuse(name, bad, reason)

    names = table.columns["name"]
    bus, capacity_mw, inverter_mva, tilt_deg, azimuth_deg = map(column, _REQUIRED[1:] + _OPTIONAL)
    for name in _REQUIRED:
        refuse(name, np.array([not cell for cell in table.columns[name]]), "is empty. Fill it in.")
    refuse("name", pd.Index(names).duplicated(), "appears twice. Give each plant its own name.")
    if buses is not None:
        refuse(
            "bus",
            ~np.isin(bus, buses) & ~np.isnan(bus),
            f"is not in service in the grid. Use its bus numbers, {buses[0]} to {buses[-1]}.",
        )
    refuse("capacity_mw", capacity_mw < 0, "is negative. Generation counts as positive.")
    refuse("inverter_mva", inverter_mva <= 0, "is not above 0. Leave it empty to match capacity.")
    refuse("tilt_deg", (tilt_deg < 0) | (tilt_deg > 90), "is not from 0 (flat) to 90 (upright).")
    refuse(
        "azimuth_deg",
        (azimuth_deg < 0) | (azimuth_deg > 360),
        "is not from 0 to 360. Count clockwise from north: south is 180.",
    )
    if not problems.found:
        refuse("bus", np.isnan(bus), "is no bus. Fill it in.")
        refuse("capacity_mw", np.isnan(capacity_mw), "is no capacity. Fill it in.")
    problems.raise_if_any()
    return Plants(
        names=tuple(names),
        bus=bus.astype(np.int64),
        capacity_mw=capacity_mw,
        inverter_mva=np.where(np.isnan(inverter_mva), capacity_mw, inverter_mva),
        tilt_deg=np.nan_to_num(tilt_deg, nan=DEFAULT_TILT_DEG),
        azimuth_deg=azimuth_deg,
    )
