"""Starts our simulators in a world, and connects them."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import mosaik

from cosim.results.writer import ResultsWriter
from cosim.scenario.inputs import Inputs


@dataclass(frozen=True)
class Entities:
    """What other simulators can connect to. All but `step_s` are mosaik entities."""

    step_s: int
    buses: dict[int, Any]
    """The grid's, by number."""
    plants: dict[str, Any]
    """The PV simulator's, by name."""
    pv: Any
    load: Any
    forecast: Any
    ledger: Any
    day_ahead: Any
    real_time: Any
    grid: Any


def wire(
    world: mosaik.World, inputs: Inputs, writer: ResultsWriter, separate: Collection[str]
) -> Entities:
    states, step_s = writer.states, inputs.series.timeline.step_s
    as_text = inputs.settings.model_dump(mode="json", exclude_none=True)

    def start(name: str) -> Any:
        scenario = as_text if name in separate else inputs
        return world.start(name, scenario=scenario, first_day=writer.days_written)

    pv, load, forecast = start("PV").Plants(), start("Load").Loads(), start("Forecast").Forecast()
    days = [{name: mwh.tolist() for name, mwh in vars(day).items()} for day in writer.ledgers]
    ledger = start("Fairness").Ledger(state=states.get("fairness"), days=days)
    day_ahead = start("DayAhead").DayAhead(state=states.get("day_ahead"))
    # Simulators outside the group see a step only once its rounds are over.
    with world.group():
        real_time = start("RealTime").RealTime(state=states.get("real_time"))
        grid = start("Grid").Grid()
    recorder = start("Recorder").Recorder(writer=writer)

    world.connect(forecast, day_ahead, "forecast")
    for user in (day_ahead, real_time):
        world.connect(ledger, user, "weights", "disparity_mw")
    for user in (real_time, grid):
        world.connect(day_ahead, user, "open_lines")
    for user in (real_time, grid, recorder):
        world.connect(pv, user, "available_mw")
    for user in (grid, recorder):
        world.connect(load, user, "load_mw", "load_mvar", "other_mw", "other_mvar")
    world.connect(real_time, grid, "setpoints")
    world.connect(grid, real_time, "measurement", weak=True)
    for source, name in ((pv, "available_mw"), (grid, "p_mw"), (load, "load_mw")):
        world.connect(source, ledger, name, time_shifted=step_s, initial_data={name: None})

    world.connect(forecast, recorder, "band")
    hosts = (
        (ledger, "fairness", "weights"),
        (day_ahead, "day_ahead", "plan"),
        (real_time, "real_time", "control"),
    )
    for host, role, result in hosts:
        world.connect(
            host, recorder, result, ("records", f"{role}_records"), ("state", f"{role}_state")
        )
    world.connect(
        grid,
        recorder,
        "vm_pu",
        "p_mw",
        "q_mvar",
        "losses_mw",
        "loading_pu",
        "clipped",
        "injections",
        "topology",
    )
    return Entities(
        step_s,
        {child.extra_info["bus"]: child for child in grid.children},
        {child.extra_info["name"]: child for child in pv.children},
        *(pv, load, forecast, ledger, day_ahead, real_time, grid),
    )
