"""Asks a day-ahead controller for one day's plan."""

import time
from collections.abc import Iterator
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


def warnings_about(plan: Plan) -> Iterator[str]:
    if plan.status == "unproved":
        yield "This plan is not proved optimal. A longer day_ahead.time_limit_s searches further."
    if plan.timed_out:
        yield "The time limit cut the search off, so a rerun may differ."
    if plan.status == "no_forecast":
        yield (
            "There is no history to forecast from, so the topology is kept. Start later, or set "
            'forecast.method = "perfect".'
        )
    if plan.violation_pu:
        yield f"This plan breaks a limit in the forecast, by up to {plan.violation_pu:.4f} p.u."
