"""What controllers and policies are given, and what they give back.

A plug-in is a plain class, built as `Plugin(feeder, settings)` with its own section of the
scenario. It sees the feeder model, forecasts and measurements, and never the future.
Arrays follow the order of `feeder.plants` and `feeder.buses`.
"""

from dataclasses import dataclass
from typing import Literal, Protocol

from .arrays import Floats, ReadOnlyArrays
from .fairness import Ledger

PlanStatus = Literal["optimal", "unproved", "infeasible", "fixed", "no_forecast"]


@dataclass(frozen=True)
class Forecast(ReadOnlyArrays):
    """Scenarios for one day. Powers are indexed [scenario, step, plant or load bus]."""

    probability: Floats
    step_h: Floats
    available_mw: Floats
    load_mw: Floats
    load_mvar: Floats


@dataclass(frozen=True)
class PlanRequest(ReadOnlyArrays):
    forecast: Forecast | None
    """None while there is no history to forecast from."""
    weights: Floats
    open_lines: tuple[str, ...]
    """The topology in force."""


@dataclass(frozen=True)
class Plan:
    """A day's topology, and what is known about its quality."""

    open_lines: tuple[str, ...]
    status: PlanStatus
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


@dataclass(frozen=True)
class Measurement(ReadOnlyArrays):
    """A solved state of the AC grid."""

    open_lines: tuple[str, ...]
    vm_pu: Floats
    va_degree: Floats
    p_mw: Floats
    q_mvar: Floats


@dataclass(frozen=True)
class ControlRequest(ReadOnlyArrays):
    measurement: Measurement
    """The latest one on today's topology. In a step's first round it is from the step before."""
    available_mw: Floats
    weights: Floats


@dataclass(frozen=True)
class Setpoints(ReadOnlyArrays):
    p_mw: Floats
    q_mvar: Floats
    feasible: bool = True
    """False if no setpoints can hold the limits, and these come closest."""


class RealTimeController(Protocol):
    def control(self, request: ControlRequest) -> Setpoints: ...


class WeightPolicy(Protocol):
    def weights(self, ledger: Ledger) -> Floats:
        """Tomorrow's λ per plant, from the ledger of all days so far. The caller bounds it."""
        ...
