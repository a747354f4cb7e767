"""Wires the simulators into a mosaik world, and runs it. docs/architecture.md has the picture."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import mosaik

from .results.day import Day
from .scenario.inputs import Inputs

SIMULATORS = {
    "PV": {"python": "cosim.simulators.pv:PvSimulator"},
    "Load": {"python": "cosim.simulators.load:LoadSimulator"},
    "Forecast": {"python": "cosim.simulators.forecast:ForecastSimulator"},
    "Fairness": {"python": "cosim.simulators.fairness:FairnessSimulator"},
    "DayAhead": {"python": "cosim.simulators.day_ahead:DayAheadHost"},
    "RealTime": {"python": "cosim.simulators.real_time:RealTimeHost"},
    "Grid": {"python": "cosim.simulators.grid:GridSimulator"},
    "Recorder": {"python": "cosim.simulators.recorder:Recorder"},
}


def simulate(inputs: Inputs, store: Callable[[Day], None]) -> None:
    """Run every day, and hand each to `store` before the next begins."""
    world = mosaik.World(
        SIMULATORS,
        cache=False,  # With the cache, a time-shifted input can arrive as None.
        max_loop_iterations=4 * inputs.settings.real_time.max_rounds + 2,  # Probes included.
        skip_greetings=True,
        configure_logging=False,
        asyncio_loop=asyncio.new_event_loop(),
    )
    try:
        _wire(world, inputs, store)
        world.run(inputs.series.timeline.duration_s, print_progress=False, shutdown=False)
    finally:
        # When one simulator raises, mosaik leaves the others waiting.
        while waiting := asyncio.all_tasks(world.loop):
            for task in waiting:
                task.cancel()
            with suppress(KeyboardInterrupt):  # The one on its way up comes by here again.
                world.loop.run_until_complete(asyncio.gather(*waiting, return_exceptions=True))
        world.shutdown()


def _wire(world: mosaik.World, inputs: Inputs, store: Callable[[Day], None]) -> None:
    feeder, series, settings = inputs.feeder, inputs.series, inputs.settings

    def start(name: str) -> Any:
        return world.start(name, timeline=series.timeline)

    pv = start("PV").Plants(pv=series.pv)
    load = start("Load").Loads(load=series.load)
    forecast = start("Forecast").Forecast(forecaster=series.forecaster)
    ledger = start("Fairness").Ledger(policy=inputs.policy, plants=len(feeder.plants))
    day_ahead = start("DayAhead").DayAhead(
        controller=inputs.day_ahead,
        step_minutes=settings.day_ahead.step_minutes,
        open_lines=feeder.branches.normally_open_lines,
    )
    # Simulators outside the group see a step only once its rounds are over.
    with world.group():
        real_time = start("RealTime").RealTime(
            controller=inputs.real_time, feeder=feeder, max_rounds=settings.real_time.max_rounds
        )
        grid = start("Grid").Grid(net=inputs.net, feeder=feeder)
    recorder = start("Recorder").Recorder(feeder=feeder, store=store)

    world.connect(forecast, day_ahead, "forecast")
    for user in (day_ahead, real_time, recorder):
        world.connect(ledger, user, "weights")
    for user in (real_time, grid):
        world.connect(day_ahead, user, "open_lines")
    for user in (real_time, grid, recorder):
        world.connect(pv, user, "available_mw")
    for user in (grid, recorder):
        world.connect(load, user, "load_mw", "load_mvar")

    world.connect(real_time, grid, "setpoints")
    world.connect(grid, real_time, "measurement", weak=True)

    step_s = series.timeline.step_s
    for source, attribute in ((pv, "available_mw"), (grid, "p_mw")):
        world.connect(
            source, ledger, attribute, time_shifted=step_s, initial_data={attribute: None}
        )

    world.connect(day_ahead, recorder, "plan")
    world.connect(real_time, recorder, "control")
    world.connect(grid, recorder, "vm_pu", "p_mw", "q_mvar", "losses_mw", "loading_pu", "clipped")
