"""The real-time controller on the AC grid, for snapshots in place of steps."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import cache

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
Topology = tuple[str, ...]


@dataclass(frozen=True)
class AcLoop:
    net: pandapowerNet
    feeder: Feeder
    snapshots: Snapshots

    def settle(
        self, open_lines: Topology, weights: Floats, allowed_pu: Floats | float = np.inf
    ) -> list[tuple[Floats, Floats]]:
        """For each row of `weights`: the [day, plant] curtailment, and each day's violation.

        It stops early once every day's violation is beyond `allowed_pu`.
        """
        flow, hours, outcomes = PowerFlow(self.net, self.feeder), self.snapshots.hours, []
        for row in weights:
            curtailed_mwh, violation_pu = np.zeros((len(hours), len(row))), np.zeros(len(hours))
            for h, (lost_mw, outside_pu) in zip(
                hours.T, self._steps(flow, open_lines, row), strict=True
            ):
                curtailed_mwh += np.outer(h, lost_mw)
                violation_pu[h > 0] = np.maximum(violation_pu[h > 0], outside_pu)
                if (violation_pu > allowed_pu).all():
                    break
            outcomes.append((curtailed_mwh, violation_pu))
        return outcomes

    def _steps(
        self, flow: PowerFlow, open_lines: Topology, weights: Floats
    ) -> Iterator[tuple[Floats, float]]:
        feeder, snapshots = self.feeder, self.snapshots
        controller, rounds = _controller(), Rounds(feeder, MAX_ROUNDS)
        at_bus = feeder.plants.bus[:, None] == feeder.buses

        def ask(measurement: Measurement, available_mw: Floats, done: int) -> Setpoints:
            return controller.control(
                ControlRequest(feeder, datetime.min, done, measurement, available_mw, weights)
            )

        for available_mw, demand_mva in zip(
            snapshots.available_mw, snapshots.demand_mva, strict=True
        ):
            sent: Setpoints | None = rounds.open_step(ask, open_lines, available_mw, available_mw)
            while sent:
                output = sent.p_mw, sent.q_mvar
                state = flow.solve(open_lines, demand_mva - (output[0] + 1j * output[1]) @ at_bus)
                sent = rounds.reply(
                    Measurement(open_lines, state.vm_pu, state.va_degree, *output)
                    if state
                    else None
                )
            if state is None:
                yield available_mw, np.inf
                continue
            voltage_pu = feeder.v_min_pu - state.vm_pu.min(), state.vm_pu.max() - feeder.v_max_pu
            yield available_mw - output[0], np.nanmax([0, *voltage_pu, state.loading_pu - 1])


@cache
def _controller() -> RealTimeController:
    return find("real_time", "sensitivity-lp")()
