"""The real-time controller on the AC grid, for snapshots in place of steps."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np
from pandapower import pandapowerNet

from cosim.arrays import Floats
from cosim.contracts import ControlRequest, Measurement, RealTimeController, Setpoints
from cosim.grid.feeder import Feeder
from cosim.grid.power_flow import PowerFlow
from cosim.plugins.finding import find
from cosim.rounds import Rounds

from .snapshots import Snapshots

MAX_ROUNDS = 12
CLOSE_ENOUGH = 0.01
"""The rounds converge quadratically, so after a change of this share the next is negligible."""
Topology = tuple[str, ...]


@dataclass(frozen=True)
class Survey:
    """One topology, settled without weights."""

    feeder: Feeder
    available_mw: Floats
    lost_mw: Floats
    """[snapshot, plant]."""
    violation_pu: Floats
    """Per day."""
    binding: dict[int, Measurement]
    """By snapshot, where anything is curtailed."""

    def under(self, weights: Floats) -> Floats:
        """`lost_mw` as it would be with these weights."""
        lost_mw, controller = self.lost_mw.copy(), _controller()
        for row, measured in self.binding.items():
            available_mw, before_mw = self.available_mw[row], np.inf
            for done in range(MAX_ROUNDS):
                request = ControlRequest(
                    self.feeder, datetime.min, done, measured, available_mw, weights
                )
                sent = controller.control(request)
                lost_mw[row] = available_mw - sent.p_mw
                cost_mw = float(weights @ lost_mw[row])
                if abs(cost_mw - before_mw) <= CLOSE_ENOUGH * weights @ available_mw:
                    break
                if (point := request.power_flow(sent.p_mw, sent.q_mvar)) is None:
                    lost_mw[row] = self.lost_mw[row]
                    break
                output, before_mw = (sent.p_mw, sent.q_mvar), cost_mw
                measured = Measurement(measured.open_lines, point.vm_pu, point.va_degree, *output)
        return lost_mw


def survey(
    net: pandapowerNet,
    feeder: Feeder,
    snapshots: Snapshots,
    open_lines: Topology,
    allowed_pu: Floats | float,
) -> Survey:
    """It stops early once every day's violation is beyond `allowed_pu`."""
    flow, rounds = PowerFlow(net, feeder), Rounds(feeder, MAX_ROUNDS)
    at_bus, weights = feeder.plants.bus[:, None] == feeder.buses, np.ones(len(feeder.plants))
    lost_mw, violation_pu = snapshots.available_mw.copy(), np.zeros(len(snapshots.hours))
    binding, controller = {}, _controller()

    def ask(measured: Measurement, available_mw: Floats, done: int) -> Setpoints:
        request = ControlRequest(feeder, datetime.min, done, measured, available_mw, weights)
        return controller.control(request)

    for row, available_mw in enumerate(snapshots.available_mw):
        sent: Setpoints | None = rounds.open_step(ask, open_lines, available_mw, available_mw)
        while sent:
            p_mw, q_mvar = sent.p_mw, sent.q_mvar
            state = flow.solve(
                open_lines, snapshots.demand_mva[row] - (p_mw + 1j * q_mvar) @ at_bus
            )
            measured = (
                Measurement(open_lines, state.vm_pu, state.va_degree, p_mw, q_mvar)
                if state
                else None
            )
            sent = rounds.reply(measured)
        outside_pu = np.inf
        if state and measured:
            lost_mw[row] -= p_mw
            voltage_pu = feeder.v_min_pu - state.vm_pu.min(), state.vm_pu.max() - feeder.v_max_pu
            outside_pu = np.nanmax([0, *voltage_pu, state.loading_pu - 1])
            if lost_mw[row].sum() > 1e-9:
                binding[row] = measured
        violation_pu = np.maximum(
            violation_pu, np.where(snapshots.hours[:, row] > 0, outside_pu, 0)
        )
        if (violation_pu > allowed_pu).all():
            break
    return Survey(feeder, snapshots.available_mw, lost_mw, violation_pu, binding)


def _controller() -> RealTimeController:
    return find("real_time", "sensitivity-lp")()
