"""The real-time controller on the AC grid, for snapshots in place of steps."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np
from pandapower import pandapowerNet

from cosim.arrays import Complexes, Floats
from cosim.contracts import ControlRequest, Measurement, RealTimeController, Setpoints
from cosim.grid.engines.power_flow import PowerFlow
from cosim.grid.feeder import Feeder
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
    allowed_pu: Floats,
) -> Survey | None:
    """None if every day's violation is beyond `allowed_pu`."""
    loop = _Loop(net, feeder, open_lines)
    outside_pu = np.array([loop.settle(*step)[1] for step in snapshots.hard_steps])
    violation_pu = outside_pu[snapshots.hard_steps_of_day].max(axis=1)
    if (violation_pu > allowed_pu).all():
        return None
    lost_mw, binding = snapshots.available_mw.copy(), {}
    for row in np.flatnonzero(lost_mw.any(axis=1)).tolist():
        if measured := loop.settle(snapshots.available_mw[row], snapshots.demand_mva[row])[0]:
            lost_mw[row] -= measured.p_mw
            if lost_mw[row].sum() > 1e-9:
                binding[row] = measured
    return Survey(feeder, snapshots.available_mw, lost_mw, violation_pu, binding)


class _Loop:
    def __init__(self, net: pandapowerNet, feeder: Feeder, open_lines: Topology) -> None:
        self._feeder, self._open_lines, self._controller = feeder, open_lines, _controller()
        self._flow, self._rounds = PowerFlow(net, feeder), Rounds(feeder, MAX_ROUNDS)
        self._at_bus = feeder.plants.bus[:, None] == feeder.buses

    def settle(
        self, available_mw: Floats, demand_mva: Complexes
    ) -> tuple[Measurement | None, float]:
        """The last measurement, and how far outside a limit it is."""
        feeder, lines = self._feeder, self._open_lines
        sent: Setpoints | None = self._rounds.open_step(
            self._ask, lines, available_mw, available_mw
        )
        while sent:
            output = sent.p_mw, sent.q_mvar
            state = self._flow.solve(
                lines, demand_mva - (output[0] + 1j * output[1]) @ self._at_bus
            )
            measured = Measurement(lines, state.vm_pu, state.va_degree, *output) if state else None
            sent = self._rounds.reply(measured)
        if state is None:
            return None, np.inf
        voltage_pu = feeder.v_min_pu - state.vm_pu.min(), state.vm_pu.max() - feeder.v_max_pu
        return measured, float(np.nanmax([0, *voltage_pu, state.loading_pu - 1]))

    def _ask(self, measured: Measurement, available_mw: Floats, done: int) -> Setpoints:
        weights = np.ones_like(available_mw)
        request = ControlRequest(self._feeder, datetime.min, done, measured, available_mw, weights)
        return self._controller.control(request)


def _controller() -> RealTimeController:
    return find("real_time", "sensitivity-lp")()
