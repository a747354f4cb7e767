"""`cosim check`: what was understood of a scenario."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from cosim.errors import counted
from cosim.grid.engines.choice import engine_named
from cosim.series.load import LoadModel

from .inputs import read_inputs
from .layers import ScenarioSource


@dataclass(frozen=True)
class Check:
    scenario: str
    start: str
    days: int
    steps: int
    buses: int
    lines: int
    transformers: int
    sources: int
    switchable_lines: int
    open_lines: tuple[str, ...]
    plants: int
    pv_mw: float
    load_mw: float
    available_mwh: float
    demand_mwh: float
    nominal_losses_kw: float | None
    """At nominal load, on the normal topology and with no PV. None if that has no power flow."""
    nominal_v_min_pu: float | None
    understood: dict[str, str]
    """By scenario key: how its file was read."""
    warnings: tuple[str, ...]

    def __str__(self) -> str:
        nominal, opened = "no power flow", " ".join(self.open_lines) or "none"
        if self.nominal_losses_kw is not None:
            nominal = (
                f"{self.nominal_losses_kw:.2f} kW lost, {self.nominal_v_min_pu:.4f} p.u. lowest"
            )
        plants = counted(self.plants, "plant")
        rows = {
            "Grid": f"buses {self.buses}, lines {self.lines}, transformers {self.transformers}, "
            f"sources {self.sources}",
            "Switches": f"on {counted(self.switchable_lines, 'line')}. Open: {opened}",
            "At nominal load": nominal,
            "Load": f"{self.load_mw:.4g} MW nominal, {self.demand_mwh:.2f} MWh over the run",
            "PV": f"{self.pv_mw:.4g} MW in {plants}, {self.available_mwh:.2f} MWh available",
        } | self.understood
        title = (
            f"{self.scenario}: {counted(self.days, 'day')} from {self.start}, in {self.steps} steps"
        )
        width = max(map(len, rows))
        return "\n".join([title, *(f"  {label:<{width}}  {text}" for label, text in rows.items())])


def check(scenario: ScenarioSource, *, overrides: Mapping[str, Any] | None = None) -> Check:
    """Read and validate every input, and run nothing. The arguments are those of `run`."""
    inputs = read_inputs(scenario, overrides or {})
    feeder, series, timeline = inputs.feeder, inputs.series, inputs.series.timeline
    branches, warnings = feeder.branches, list(inputs.warnings)
    available_mwh = demand_mwh = 0.0
    for day in range(timeline.days):
        times = timeline.day_times(day)
        available_mwh += series.pv.available_mw(times, timeline.step_s).sum() * timeline.step_h
        demand_mwh += series.load.demand_mva(times, timeline.step_s).real.sum() * timeline.step_h

    nominal_mva = np.sum(
        [
            LoadModel.nominal(loads).bus_demand_mva(times[:1], timeline.step_s, feeder.buses)[0]
            for loads in (feeder.loads, feeder.others)
        ],
        axis=0,
    )
    engine = engine_named(inputs.settings.grid.engine)(inputs.net, feeder)
    state = engine.solve(branches.normally_open_lines, nominal_mva)
    forecast = inputs.forecaster.forecast(0)
    if forecast is None:
        warnings.append("The first day has no history to forecast from, so it keeps its topology.")
    elif forecast.note:
        warnings.append(f"The first forecast has too little history. It uses {forecast.note}.")
    return Check(
        scenario=inputs.name,
        start=timeline.start.isoformat(),
        days=timeline.days,
        steps=timeline.duration_s // timeline.step_s,
        buses=len(feeder.buses),
        lines=int(branches.is_line.sum()),
        transformers=branches.tables.count("trafo"),
        sources=len(feeder.source_nodes),
        switchable_lines=int(branches.switchable.sum()),
        open_lines=branches.normally_open_lines,
        plants=len(feeder.plants),
        pv_mw=float(feeder.plants.capacity_mw.sum()),
        load_mw=float(feeder.loads.p_mw.sum()),
        available_mwh=float(available_mwh),
        demand_mwh=float(demand_mwh),
        nominal_losses_kw=1000 * state.losses_mw if state else None,
        nominal_v_min_pu=float(state.vm_pu.min()) if state else None,
        understood=series.understood,
        warnings=tuple(warnings),
    )
