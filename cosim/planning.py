"""Asks a day-ahead controller for one day's plan."""

import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from .arrays import Floats
from .contracts import Forecast, Plan, PlanRequest
from .forecast.forecaster import sampled
from .plugins.answers import checked_plan
from .scenario.inputs import Inputs


def plan_day(
    inputs: Inputs,
    day: int,
    forecast: Forecast | None,
    weights: Floats,
    disparity_mw: float,
    open_lines: tuple[str, ...],
) -> tuple[Plan, dict[str, Any]]:
    """The plan, and the values that the controller recorded."""
    timeline = inputs.series.timeline
    if forecast:
        forecast = sampled(forecast, inputs.settings.day_ahead.step_minutes)
    request = PlanRequest(
        inputs.feeder, timeline.date(day), forecast, weights, open_lines, disparity_mw
    )
    started = time.perf_counter()
    plan = inputs.plugins["day_ahead"].ask(request, timeline.midnight(day), checked_plan)
    return replace(plan, seconds=round(time.perf_counter() - started, 3)), request.records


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
