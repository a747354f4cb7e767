"""Asks a day-ahead controller for one day's plan."""

import time
from dataclasses import replace

from .arrays import Floats
from .contracts import DayAheadController, Forecast, Plan, PlanRequest
from .series.forecast import sampled


def plan_day(
    controller: DayAheadController,
    forecast: Forecast | None,
    step_minutes: int,
    weights: Floats,
    open_lines: tuple[str, ...],
) -> Plan:
    request = PlanRequest(
        sampled(forecast, step_minutes) if forecast else None, weights, open_lines
    )
    started = time.perf_counter()
    plan = controller.plan(request)
    return replace(plan, seconds=round(time.perf_counter() - started, 3))
