"""Builds the pandapower net of a MATPOWER case.

pandapower's `from_ppc` moves a tap to the high-voltage side, whichever end the file puts it at.
"""

from pathlib import Path

import numpy as np
import pandapower as pp
import pandas as pd

from cosim.errors import InputError, some_of

from .empty_net import UNRATED, empty_net
from .matpower_case import NONE, PQ, PV, REF, Case, read_case

NEGLIGIBLE_PU = 1e-9
"""On 1 MVA. Across less, rounding alone keeps a power flow from converging."""


def read_matpower(path: Path, warnings: list[str]) -> pp.pandapowerNet:
    case = read_case(path)
    if case.unread_fields:
        warnings.append(f"{path.name}: the field {some_of(case.unread_fields)} is not used.")
    bus = case.bus.set_index(case.bus.BUS_I.to_numpy(int))
    if not bus.BUS_TYPE.eq(REF).any():
        raise InputError(f"{path}: mpc.bus has no source. Give the substation's bus type 3.")
    if len(unknown := bus.index[bus.BASE_KV == 0]):
        warnings.append(
            f"{path.name}: bus {some_of(unknown.tolist())} has no BASE_KV, and is given 1 kV. "
            "Per-unit results do not depend on it."
        )
    net = empty_net(sn_mva=case.base_mva)
    live = bus.BUS_TYPE.ne(NONE).to_numpy()
    vn_kv = bus.BASE_KV.replace(0, 1).to_numpy()
    pp.create_buses(net, len(bus), vn_kv, index=bus.index, in_service=live)
    loads = bus[(bus.PD != 0) | (bus.QD != 0)]
    pp.create_loads(net, loads.index, loads.PD.to_numpy(), loads.QD.to_numpy())
    _add_shunts(net, bus.GS + 1j * bus.BS)
    notes = [*_add_generators(net, case, bus), *_add_branches(net, case)]
    warnings += [f"{path.name}: {note}" for note in notes]
    return net


def _add_shunts(net: pp.pandapowerNet, admittance_mva: pd.Series) -> None:
    if len(shunts := admittance_mva[admittance_mva != 0]):
        values, vn_kv = shunts.to_numpy(), net.bus.vn_kv[shunts.index].to_numpy()
        pp.create_shunts(net, shunts.index, -values.imag, values.real, vn_kv=vn_kv)


def _add_generators(net: pp.pandapowerNet, case: Case, bus: pd.DataFrame) -> list[str]:
    gen = case.gen[case.gen.GEN_STATUS > 0]
    gen = gen.set_index(gen.GEN_BUS.to_numpy(int))
    vm_pu = gen.VG.groupby(level=0).last()  # As in MATPOWER, where a bus has several.
    sources = bus[bus.BUS_TYPE.eq(REF)]
    for number, source in sources.iterrows():
        pp.create_ext_grid(net, number, vm_pu.get(number, source.VM), source.VA)
    kind = bus.BUS_TYPE[gen.index].to_numpy()
    if len(held := gen[kind == PV]):
        pp.create_gens(net, held.index, held.PG.to_numpy(), vm_pu[held.index].to_numpy())
    if len(fixed := gen[kind == PQ]):
        pp.create_sgens(net, fixed.index, fixed.PG.to_numpy(), fixed.QG.to_numpy(), type="unknown")
    return [
        f"the source at bus {number} has no generator in service, so it holds the bus's VM."
        for number in sources.index.difference(gen.index)
    ]


def _add_branches(net: pp.pandapowerNet, case: Case) -> list[str]:
    branch = case.branch.astype({"F_BUS": int, "T_BUS": int, "BR_STATUS": bool})
    branch = branch.assign(
        from_kv=branch.F_BUS.map(net.bus.vn_kv),
        to_kv=branch.T_BUS.map(net.bus.vn_kv),
        ratio=branch.TAP.replace(0, 1),
        rating_mva=branch.RATE_A.replace(0, np.inf),
        z_pu=np.hypot(branch.BR_R, branch.BR_X),
    )
    is_line = (branch.from_kv == branch.to_kv) & (branch.ratio == 1) & (branch.SHIFT == 0)
    is_switch = is_line & (branch.z_pu / case.base_mva < NEGLIGIBLE_PU) & (branch.BR_B == 0)
    _add_lines(net, branch[is_line & ~is_switch])
    if not is_line.all():
        _add_transformers(net, branch[~is_line])
    notes = []
    for row in branch[is_switch].itertuples():
        pp.create_switch(net, row.F_BUS, row.T_BUS, "b", closed=row.BR_STATUS)
        notes.append(
            f"branch {row.F_BUS}-{row.T_BUS} has next to no impedance, and is taken as a bus-bus "
            "switch without a rating."
        )
    return notes


def _add_lines(net: pp.pandapowerNet, lines: pd.DataFrame) -> None:
    base_ohm = lines.to_kv**2 / net.sn_mva
    pp.create_lines_from_parameters(
        net,
        lines.F_BUS.to_numpy(),
        lines.T_BUS.to_numpy(),
        length_km=1.0,
        r_ohm_per_km=(lines.BR_R * base_ohm).to_numpy(),
        x_ohm_per_km=(lines.BR_X * base_ohm).to_numpy(),
        c_nf_per_km=(1e9 * lines.BR_B / (base_ohm * 2 * np.pi * net.f_hz)).to_numpy(),
        max_i_ka=(lines.rating_mva / (np.sqrt(3) * lines.to_kv)).clip(upper=UNRATED).to_numpy(),
        in_service=lines.BR_STATUS.to_numpy(),
    )


def _add_transformers(net: pp.pandapowerNet, trafos: pd.DataFrame) -> None:
    """The from end is pandapower's `hv` side at any voltage, since both put the ratio there."""
    sn_mva = trafos.rating_mva.clip(upper=UNRATED)
    percent = 100 * sn_mva / net.sn_mva
    pp.create_transformers_from_parameters(
        net,
        trafos.F_BUS.to_numpy(),
        trafos.T_BUS.to_numpy(),
        sn_mva=sn_mva.to_numpy(),
        vn_hv_kv=(trafos.from_kv * trafos.ratio).to_numpy(),
        vn_lv_kv=trafos.to_kv.to_numpy(),
        vkr_percent=(percent * trafos.BR_R).to_numpy(),
        vk_percent=np.copysign(percent * trafos.z_pu, trafos.BR_X).to_numpy(),
        pfe_kw=0.0,
        i0_percent=0.0,
        shift_degree=trafos.SHIFT.to_numpy(),
        in_service=trafos.BR_STATUS.to_numpy(),
    )
    # pandapower's transformers cannot be capacitive, so their charging becomes shunts.
    half_mva = 0.5j * net.sn_mva * trafos.BR_B * trafos.BR_STATUS
    _add_shunts(net, (half_mva / trafos.ratio**2).set_axis(trafos.F_BUS))
    _add_shunts(net, half_mva.set_axis(trafos.T_BUS))
