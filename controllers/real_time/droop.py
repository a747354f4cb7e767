"""Grid-code curves by which each inverter answers its own voltage, with no communication."""

from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np
from pydantic import AfterValidator, Field

from cosim.arrays import Floats
from cosim.contracts import ControlRequest, Setpoints
from cosim.grid.inverter import reactive_first

MAX_ITERATIONS, TOLERANCE = 2000, 1e-6


def _rising(points: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    if len(points) < 2 or (np.diff([vm_pu for vm_pu, _ in points]) <= 0).any():
        raise ValueError("should be two or more [voltage, share] points, with rising voltages")
    return points


Curve = Annotated[
    tuple[tuple[float, Annotated[float, Field(ge=-1, le=1)]], ...], AfterValidator(_rising)
]
"""Points of voltage in p.u., and power over the inverter's rating. It is flat beyond its ends."""

IEEE_1547_VOLT_VAR: Curve = ((0.92, 0.44), (0.98, 0.0), (1.02, 0.0), (1.08, -0.44))
IEEE_1547_VOLT_WATT: Curve = ((1.06, 1.0), (1.10, 0.2))
_NO_VARS: Curve = ((0.0, 0.0), (2.0, 0.0))
_NO_LIMIT: Curve = ((0.0, 1.0), (2.0, 1.0))


class _Droop:
    max_rounds: ClassVar[int] = 12


@dataclass
class VoltVar(_Droop):
    """IEEE 1547-2018 volt-var, with the default curve of category B."""

    var_curve: Curve = IEEE_1547_VOLT_VAR

    def control(self, request: ControlRequest) -> Setpoints:
        return settle(request, self.var_curve, _NO_LIMIT)


@dataclass
class VoltWatt(_Droop):
    """IEEE 1547-2018 volt-watt, with the default curve."""

    watt_curve: Curve = IEEE_1547_VOLT_WATT

    def control(self, request: ControlRequest) -> Setpoints:
        return settle(request, _NO_VARS, self.watt_curve)


@dataclass
class VoltVarWatt(_Droop):
    """IEEE 1547-2018 volt-var and volt-watt together."""

    var_curve: Curve = IEEE_1547_VOLT_VAR
    watt_curve: Curve = IEEE_1547_VOLT_WATT

    def control(self, request: ControlRequest) -> Setpoints:
        return settle(request, self.var_curve, self.watt_curve)


@dataclass
class QOfU(_Droop):
    """VDE-AR-N 4105 Q(U): no reactive power from 0.97 to 1.03 p.u., all at 0.93 and 1.07."""

    power_factor: Annotated[float, Field(gt=0, le=1)] = 0.95

    def control(self, request: ControlRequest) -> Setpoints:
        most = float(np.sqrt(1 - self.power_factor**2))
        return settle(request, ((0.93, most), (0.97, 0), (1.03, 0), (1.07, -most)), _NO_LIMIT)


def settle(request: ControlRequest, var_curve: Curve, watt_curve: Curve) -> Setpoints:
    """Where the inverters come to rest, on the grid as linearised at the measurement.

    Each moves only part of the way to its curve at a time. Undamped, a steep curve on a weak
    feeder would swing for ever. The rounds then remove the error of the linearisation.
    """
    feeder, available_mw = request.feeder, request.available_mw
    if not available_mw.any():
        return Setpoints(available_mw, available_mw)
    rating_mva, count = feeder.plants.inverter_mva, len(available_mw)
    var, watt = np.array(var_curve).T, np.array(watt_curve).T
    rows = np.searchsorted(feeder.buses, feeder.plants.bus)
    vm_per_output = request.sensitivities.slopes(rows)
    output = np.concatenate([request.measurement.p_mw, request.measurement.q_mvar])
    vm_at_zero_pu = request.plant_vm_pu - vm_per_output @ output

    steepest = np.concatenate([_steepest(watt) * rating_mva, _steepest(var) * rating_mva])
    loop_gain = (np.abs(vm_per_output) @ steepest).max()
    damping, tolerance_mva = 1 / (1 + loop_gain / 1.8), TOLERANCE * rating_mva.max()
    for _ in range(MAX_ITERATIONS):
        vm_pu = vm_at_zero_pu + vm_per_output @ output
        wanted_mvar = rating_mva * np.interp(vm_pu, *var)
        allowed_mw = np.clip(rating_mva * np.interp(vm_pu, *watt), 0, available_mw)
        target = np.concatenate(
            reactive_first(allowed_mw, wanted_mvar, rating_mva, feeder.max_q_per_p)
        )
        if np.abs(target - output).max() <= tolerance_mva:
            break
        output += damping * (target - output)
    request.record(q_withheld_mvar=np.abs(wanted_mvar - target[count:]).sum())
    return Setpoints(target[:count], target[count:])


def _steepest(curve: Floats) -> float:
    return float(np.abs(np.diff(curve[1]) / np.diff(curve[0])).max())
