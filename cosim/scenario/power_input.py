"""Lays a file's columns of load or PV on the feeder's elements."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cosim.arrays import Floats, Ints
from cosim.errors import InputError, some_of
from cosim.grid.feeder import Loads, Plants
from cosim.readers.series.power import MAX_LOAD_PU, MAX_PV_PU
from cosim.readers.series.reading import Reading
from cosim.readers.source import setting
from cosim.readers.text import fold
from cosim.series.load import LoadModel
from cosim.series.profile import Profile
from cosim.series.pv import PvModel

PLAUSIBLE_PU = 0.05, 2.0
"""A peak outside this share of the nominal power is taken to be something else's."""
STANDBY_PU = 0.02
"""An inverter draws less than this at night."""


def pv_model(profile: Profile, plants: Plants, warnings: list[str]) -> PvModel:
    columns, is_shared = _columns(profile, "plant", plants.names, plants.bus, warnings)
    if is_shared:
        profile = for_all(profile, plants)
    elif isinstance(profile, Reading) and profile.in_mw:
        nominal_mw = _per_column(profile, columns, plants.capacity_mw)
        profile = _for_each(profile, nominal_mw, is_pv=True)
    return PvModel(plants, profile, columns)


def load_model(profile: Profile, loads: Loads, warnings: list[str]) -> LoadModel:
    columns, is_shared = _columns(profile, "load", loads.names, loads.bus, warnings)
    if is_shared or not (isinstance(profile, Reading) and profile.in_mw):
        return LoadModel(loads, for_all(profile, loads), columns)
    nominal_mw = _per_column(profile, columns, loads.p_mw)
    # A multiple of nothing is nothing, so such loads share their column equally, without Q.
    blank = (nominal_mw[columns] == 0) & (profile.source.layout.base_kw in (None, "grid"))
    base_mva = np.where(blank, 1, loads.p_mw + 1j * loads.q_mvar)
    if blank.any():
        profile.source.warn(
            f"the load at bus {some_of(loads.bus[blank].tolist())} has no nominal power, and so "
            "no power factor. It draws no reactive power."
        )
    multiplier = _for_each(profile, nominal_mw, False, _per_column(profile, columns, 1.0 * blank))
    return LoadModel(loads, multiplier, columns, base_mva=base_mva)


def for_all(profile: Profile, elements: Plants | Loads) -> Profile:
    """In per unit, where each column stands for all the elements together."""
    if not (isinstance(profile, Reading) and profile.in_mw):
        return profile
    is_pv = isinstance(elements, Plants)
    total_mw = (elements.capacity_mw if isinstance(elements, Plants) else elements.p_mw).sum()
    whole = "the plants' capacity" if is_pv else "the nominal load"
    source, peak_mw = profile.source, _peaks_mw(profile).max()
    base_kw = source.layout.base_kw
    if not len(elements.bus):
        return _per_unit(profile, np.inf, "nothing uses it", is_pv)
    if base_kw is None:
        sizes = f"its peak is {peak_mw * 1e3:.5g} kW, and {whole} is {total_mw * 1e3:.5g} kW"
        choice = (
            f"say which power in the file stands for {whole}: {setting('base_kw = 5.2')} for a "
            'site of that size, "peak" for its highest value, or "grid" to take it as the total'
        )
        if not PLAUSIBLE_PU[0] * total_mw <= peak_mw <= PLAUSIBLE_PU[1] * total_mw:
            raise source.error(f"{sizes}. Check the unit, or {choice}.")
        source.warn(f"{sizes}, so it is taken as the feeder's total. To settle it, {choice}.")
    if base_kw in (None, "grid"):
        if total_mw <= 0:
            raise source.error(f"{whole} is 0, so it cannot be shared out. Give each its column.")
        return _per_unit(profile, total_mw, f"the feeder's total, in proportion to {whole}", is_pv)
    base_mw = base_kw / 1e3 if isinstance(base_kw, float) else peak_mw
    return _per_unit(profile, base_mw, f"{base_mw * 1e3:.5g} kW stands for {whole}", is_pv)


def _for_each(
    reading: Reading, nominal_mw: Floats, is_pv: bool, stand_in_mw: Floats | float = 0.0
) -> Reading:
    """Each column is the power of its own elements, unless the layout makes it a shape."""
    base_kw, peaks_mw = reading.source.layout.base_kw, _peaks_mw(reading)
    if base_kw == "peak":
        return _per_unit(reading, peaks_mw, "each peak stands for its nominal power", is_pv)
    if isinstance(base_kw, float):
        return _per_unit(reading, base_kw / 1e3, f"{base_kw:g} kW stands for nominal power", is_pv)
    rated = nominal_mw != 0
    share = peaks_mw[rated].sum() / np.abs(nominal_mw).sum() if rated.any() else 1
    if base_kw is None and not PLAUSIBLE_PU[0] <= share <= PLAUSIBLE_PU[1]:
        cure = setting('unit = "kW"')
        reading.source.warn(
            f"its peaks are {share:.3g} times the nominal power. If the unit is wrong, set {cure}, "
            'say. base_kw = "grid" confirms the values.'
        )
    return _per_unit(reading, nominal_mw + stand_in_mw, "each column is its elements' power", is_pv)


def _per_column(profile: Profile, columns: Ints, power_mw: Floats) -> Floats:
    return np.bincount(columns, power_mw, len(profile.columns)).astype(float)


def _peaks_mw(reading: Reading) -> Floats:
    return np.nanmax(np.abs(reading.values), axis=0, initial=0)


def _per_unit(reading: Reading, base_mw: Floats | float, meaning: str, is_pv: bool) -> Reading:
    source = reading.source
    values = reading.values / np.where(base_mw == 0, np.inf, base_mw)
    low, high = (-STANDBY_PU, MAX_PV_PU) if is_pv else (-MAX_LOAD_PU, MAX_LOAD_PU)
    if (outside := np.argwhere((values < low) | (values > high))).size:
        row, column = outside[0]
        cure = setting('unit = "kW"')
        raise source.error(
            f"'{reading.columns[column]}' reaches {reading.values[row, column] * 1e3:.5g} kW, "
            f"{values[row, column]:.3g} times its nominal power. Check its sign and its unit, as "
            f"in {cure}, and base_kw."
        )
    if is_pv and (count := np.count_nonzero(values < 0)):
        source.warn(f"{count} slightly negative values, as of an idle inverter, count as 0.")
        values = np.maximum(values, 0)
    return replace(
        reading, values=values, in_mw=False, understood=f"{reading.understood}; {meaning}"
    )


def _columns(
    profile: Profile, kind: str, names: Sequence[str], buses: Ints, warnings: list[str]
) -> tuple[Ints, bool]:
    """Each element's column, by its name or its bus, and whether a lone column serves all."""
    position = {name: column for column, name in enumerate(profile.columns)}
    columns, unmatched = [], []
    for name, bus in zip(names, buses, strict=True):
        by_name, by_bus = position.get(fold(name)), position.get(str(bus))
        if name.isdigit() and None not in (by_name, by_bus) and by_name != by_bus:
            raise InputError(
                f"the {kind} '{name}' at bus {bus} fits both column {name} and column {bus}. "
                f"Give the {kind}s names that are not numbers."
            )
        columns.append(by_bus if by_name is None else by_name)
        if columns[-1] is None:
            unmatched.append(f"'{name}' at bus {bus}" if name else f"at bus {bus}")
    if len(position) == 1 and len(unmatched) == len(names):
        return np.zeros(len(names), dtype=np.int64), True
    if unmatched:
        cure = setting(f'columns = "{profile.columns[0]}"')
        raise InputError(
            f"there is no column for the {kind} {some_of(unmatched, 3)} among "
            f"{some_of(profile.columns)}. Give one per {kind} under its name or bus number, or "
            f"choose one for all: {cure}."
        )
    if unused := [name for name, column in position.items() if column not in columns]:
        key = "pv" if kind == "plant" else kind
        warnings.append(f"{key}.profile: no {kind} uses column {some_of(unused)}.")
    return np.array(columns, dtype=np.int64), False
