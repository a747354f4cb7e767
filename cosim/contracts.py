"""What controllers and policies are given, and what they give back. See docs/plugins.md.

A plug-in sees the feeder model, forecasts and measurements, and never the future. Arrays follow
the order of `feeder.plants` and `feeder.buses`, and are read-only.
"""

from dataclasses import dataclass, field
from datetime import date, datetime
from functools import lru_cache
from typing import Literal, Protocol

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats, ReadOnlyArrays
from .fairness import Ledger
from .grid.feeder import Feeder
from .grid.models import AcPoint, LinDistFlow, ac_model_of

PlanStatus = Literal["optimal", "unproved", "infeasible", "fixed", "no_forecast", "heuristic"]


@dataclass(frozen=True)
class Request(ReadOnlyArrays):
    feeder: Feeder
    records: dict[str, float | list[float]] = field(default_factory=dict, init=False, repr=False)

    def record(self, **values: ArrayLike) -> None:
        """Keep values in the results' `records` table. Each is a number, or one per plant."""
        for name, value in values.items():
            array = np.asarray(value, dtype=float)
            if array.shape not in ((), (len(self.feeder.plants),)):
                raise ValueError(
                    f"{name} has shape {array.shape}: record one number or one per plant"
                )
            self.records[name] = array.tolist()


@dataclass(frozen=True)
class Forecast(ReadOnlyArrays):
    """Scenarios for one day. Powers are indexed [scenario, step, plant or bus]."""

    probability: Floats
    step_h: Floats
    available_mw: Floats
    load_mw: Floats
    """Net of storage and of the generators that are not PV, as is `load_mvar`."""
    load_mvar: Floats
    note: str = ""
    """What stood in for missing history."""


@dataclass(frozen=True)
class PlanRequest(Request):
    date: date
    forecast: Forecast | None
    """None while there is no history to forecast from."""
    weights: Floats
    open_lines: tuple[str, ...]
    """The topology in force."""
    disparity_mw: float = 0.0
    """μ of the extra objective, μ·Σ|p/p̂ - γ|."""

    def lindistflow(self, open_lines: tuple[str, ...]) -> LinDistFlow:
        """The day-ahead model of a radial topology."""
        return LinDistFlow(self.feeder, open_lines)


@dataclass(frozen=True)
class Plan:
    """A day's topology, and what is known about its quality."""

    open_lines: tuple[str, ...]
    status: PlanStatus = "heuristic"
    objective_mwh: float | None = None
    """Weighted curtailment plus losses (4), as the mean over scenarios."""
    gap: float | None = None
    """How far the optimum can lie below this plan, as a share of it. None without a bound."""
    violation_pu: float | None = None
    """The furthest the plan goes outside a limit in the forecast."""
    timed_out: bool = False
    """The time limit cut the search off, so another machine may find another plan."""
    solver: str | None = None
    seconds: float = 0.0
    warnings: tuple[str, ...] = ()
    curtailed_mwh: tuple[float, ...] | None = None
    """What each plant is expected to lose."""

    def __str__(self) -> str:
        proof = "" if self.gap is None else f", gap {self.gap:.2%}"
        lines = [
            f"Open lines  {' '.join(self.open_lines) or 'none'}",
            f"Status      {self.status}{proof}",
        ]
        if self.objective_mwh is not None:
            lines.append(
                f"Objective   {self.objective_mwh:.4f} MWh of weighted curtailment and losses"
            )
        solver = f" ({self.solver})" if self.solver else ""
        return "\n".join([*lines, f"Time        {self.seconds:.2f} s{solver}"])


class DayAheadController(Protocol):
    def plan(self, request: PlanRequest) -> Plan: ...


@dataclass(frozen=True, eq=False)
class Measurement(ReadOnlyArrays):
    """A solved state of the AC grid: voltages per bus, and output per plant."""

    open_lines: tuple[str, ...]
    vm_pu: Floats
    va_degree: Floats
    p_mw: Floats
    q_mvar: Floats


@dataclass(frozen=True)
class ControlRequest(Request):
    time: datetime
    """The start of the step."""
    round: int
    """How many sets of setpoints this step has had."""
    measurement: Measurement
    """The latest one on today's topology. In round 0 it is from the step before."""
    available_mw: Floats
    weights: Floats
    disparity_mw: float = 0.0
    """μ of the extra objective, μ·Σ|p/p̂ - γ|."""

    @property
    def plant_vm_pu(self) -> Floats:
        """The measured voltage at each plant."""
        return self.measurement.vm_pu[np.searchsorted(self.feeder.buses, self.feeder.plants.bus)]

    @property
    def sensitivities(self) -> AcPoint:
        """The exact derivatives of the AC grid at the measurement."""
        return _point_at(self.feeder, self.measurement)

    def power_flow(self, p_mw: Floats, q_mvar: Floats) -> AcPoint | None:
        """What these setpoints would do, with the load as measured. None if it diverges."""
        measured = self.measurement
        return self.sensitivities.moved(p_mw - measured.p_mw + 1j * (q_mvar - measured.q_mvar))


@lru_cache(maxsize=1)  # A step's last measurement is also the next step's first.
def _point_at(feeder: Feeder, measured: Measurement) -> AcPoint:
    model = ac_model_of(feeder, measured.open_lines)
    return AcPoint(feeder, model, model.node_voltages_pu(measured.vm_pu, measured.va_degree))


@dataclass(frozen=True)
class Setpoints(ReadOnlyArrays):
    p_mw: Floats
    q_mvar: Floats
    feasible: bool = True
    """False if no setpoints can hold the limits, and these come closest."""


class RealTimeController(Protocol):
    def control(self, request: ControlRequest) -> Setpoints: ...


@dataclass(frozen=True)
class WeightRequest(Request):
    """Made each midnight from the second day on. The first day's weights are 1."""

    date: date
    days: tuple[Ledger, ...]
    """One for each day so far."""
    ledger: Ledger
    """Their sum."""
    days_left: int
    """Today included."""
    weights: Floats
    """Yesterday's."""


class WeightPolicy(Protocol):
    def weights(self, request: WeightRequest) -> Floats:
        """Today's λ per plant. The caller keeps it between 0.001 and 100."""
        ...
