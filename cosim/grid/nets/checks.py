"""Names what is damaged in a pandapower net, or beyond our models, before anything is built."""

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from cosim.errors import InputError, Problems, some_of

from .elements import BUS_COLUMNS, in_service, sources, voltage_holders

_UNBALANCED = "the models are balanced. Replace it by a {} with the sum of its phases"
_CONVERTER = "converters and DC grids are not modelled. Replace it by loads or sgens"
UNSUPPORTED = {
    "asymmetric_load": _UNBALANCED.format("load"),
    "asymmetric_sgen": _UNBALANCED.format("sgen"),
    "trafo3w": "its impedance cannot depend on its tap. Set tap_dependency_table to False",
    "xward": "it is not modelled. Replace it with pandapower.toolbox.replace_xward_by_ward",
    "tcsc": "series compensators are not modelled. Replace it by an impedance",
    **dict.fromkeys(("svc", "ssc"), "compensators are not modelled. Replace it by a gen or shunt"),
    **dict.fromkeys(("dcline", "line_dc", "vsc", "vsc_stacked", "vsc_bipolar"), _CONVERTER),
}
_POWERS = ["p_mw", "q_mvar", "scaling"]
_NUMBERS = {
    **dict.fromkeys(("load", "sgen", "storage"), _POWERS),
    "ext_grid": ["vm_pu", "va_degree"],
    "gen": ["p_mw", "vm_pu", "scaling"],
    "shunt": ["p_mw", "q_mvar", "step"],
    "ward": ["ps_mw", "qs_mvar", "pz_mw", "qz_mvar"],
    "motor": ["pn_mech_mw", "cos_phi", "efficiency_percent", "loading_percent", "scaling"],
}
"""What each kind of element at one bus must state."""
_COLUMNS = {
    "bus": ["vn_kv", "in_service"],
    "switch": ["bus", "element", "et", "z_ohm", "closed"],
    **{table: [*ends, "in_service"] for table, ends in BUS_COLUMNS.items()},
    **{table: ["bus", *numbers, "in_service"] for table, numbers in _NUMBERS.items()},
}
"""The last is the element's state."""


class _Findings(Problems):
    def refuse(self, table: str, chosen: pd.Series, reason: str) -> None:
        if chosen.any():
            self.add(f"{table} {some_of(chosen.index[chosen].tolist())}: {reason}")


def refuse_unsupported(net: pandapowerNet) -> None:
    _require_tables(net)
    found = _Findings()
    for table, reason in UNSUPPORTED.items():
        if table in net:
            active = net[table].in_service.astype(bool)
            found.refuse(table, active, f"{reason}, or take it out of service.")
    _check_values(net, found)
    _check_references(net, found)
    options = net.user_pf_options
    with_gens = ("enforce_q_lims", "enforce_p_lims") if len(voltage_holders(net)) else ()
    for option in ("distributed_slack", "tdpf", *with_gens):
        if options.get(option):
            found.add(f"user_pf_options: {option} is not supported. Remove it.")
    if sources(net).empty:
        found.add("the grid has no source. Add an ext_grid that is in service.")
    if net.line.empty and net.trafo.empty:
        found.add("the grid has no lines or transformers. Add at least one.")
    found.raise_if_any()


def _require_tables(net: pandapowerNet) -> None:
    found = _Findings()
    for name, columns in _COLUMNS.items():
        if not isinstance(table := net.get(name), pd.DataFrame):
            raise InputError(f"net.{name} is not a table. Save the grid again with pandapower.")
        if missing := [column for column in columns if column not in table]:
            found.add(f"the {name} table lacks the column {some_of(missing)}. Add it.")
        elif len(table) and not pd.api.types.is_bool_dtype(table[columns[-1]]):
            found.add(f"{name}: {columns[-1]} is not a column of booleans. Convert it.")
        repeated = pd.Series(table.index.duplicated(), table.index)
        found.refuse(name, repeated, "this index is used twice. Renumber one of them.")
    for name, usual in (("f_hz", 50), ("sn_mva", 1)):
        if not (pd.api.types.is_number(net[name]) and 0 < net[name] < np.inf):
            found.add(f"{name} is {net[name]!r}. Give a positive number, such as {usual}.")
    if len(net.bus) and (net.bus.index.dtype.kind not in "iu" or net.bus.index.min() < 0):
        found.add("the bus index is not whole numbers from 0 up. Renumber the buses.")
    found.raise_if_any()


def _check_values(net: pandapowerNet, found: _Findings) -> None:
    for table, columns in _NUMBERS.items():
        numbers = in_service(net, table)[columns].apply(pd.to_numeric, errors="coerce")
        missing = ~np.isfinite(numbers.astype(float)).all(axis=1)
        listed = f"{', '.join(columns[:-1])} or {columns[-1]}"
        found.refuse(table, missing, f"{listed} is missing. Fill it in.")
    found.refuse(
        "bus",
        net.bus.in_service & ~net.bus.vn_kv.between(0, 1200, inclusive="right"),
        "vn_kv is not a voltage from 0 to 1,200 kV. Give it in kV, not V.",
    )
    for table in ("ext_grid", "gen"):
        vm_pu = in_service(net, table).vm_pu
        found.refuse(table, (vm_pu < 0.5) | (vm_pu > 1.5), "vm_pu is far from 1. Give it in p.u.")
    found.refuse(
        "load",
        in_service(net, "load").filter(like="const_").fillna(0).ne(0).any(axis=1),
        "only constant-power loads are supported. Set the const_z and const_i shares to 0.",
    )
    series = net.impedance[net.impedance.in_service]
    found.refuse(
        "impedance",
        (series.rft_pu != series.rtf_pu) | (series.xft_pu != series.xtf_pu),
        "its two directions differ, which is not modelled. Make them equal.",
    )


def _check_references(net: pandapowerNet, found: _Findings) -> None:
    for table in ("switch", *BUS_COLUMNS, *_NUMBERS):
        known = net[table][BUS_COLUMNS.get(table, ["bus"])].isin(net.bus.index.tolist()).all(axis=1)
        found.refuse(table, ~known, "its bus does not exist. Correct or drop the element.")
    switch, tables = net.switch, {"b": "bus", "l": "line", "t": "trafo", "t3": "trafo3w"}
    found.refuse("switch", ~switch.et.isin(tables), "et is not b, l, t or t3. Correct it.")
    for kind, table in tables.items():
        own = switch[switch.et == kind]
        exists = own.element.isin(net[table].index)
        found.refuse("switch", ~exists, f"its {table} does not exist. Correct or drop the switch.")
        if table in BUS_COLUMNS and net[table].index.is_unique:
            own = own[exists]
            ends = net[table].loc[own.element, BUS_COLUMNS[table]].to_numpy()
            astray = (own.bus != ends[:, 0]) & (own.bus != ends[:, 1])
            found.refuse("switch", astray, f"its bus is no end of its {table}. Correct it.")
