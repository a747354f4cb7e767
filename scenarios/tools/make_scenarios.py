"""Rebuild the scenarios of the larger feeders, and their plants, by the rule of `placement`.

python -m cosim.scenarios.tools.make_scenarios
"""

import textwrap
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from cosim.contracts import Forecast, PlanRequest
from cosim.controllers.day_ahead.dispatch import least_bad_dispatch
from cosim.controllers.day_ahead.problem import Problem
from cosim.forecast.forecaster import sampled
from cosim.scenario.inputs import read_inputs

from .placement import plant_buses, switchable_lines
from .sources import DATA

CURTAILED_SHARE = 0.2


@dataclass(frozen=True)
class Case:
    name: str
    feeder: str
    title: str
    switches: int
    v_min_pu: float = 0.90

    def table(self, kind: str) -> pd.DataFrame:
        return pd.read_csv(DATA / "feeders" / f"{self.feeder}_{kind}.csv")

    @property
    def switchable(self) -> list[str]:
        return switchable_lines(self.table("buses"), self.table("branches"), self.switches)


CASES = (
    Case("case69", "case69", "Baran and Wu's 69-bus feeder", 21),
    Case("case123", "case123", "A balanced IEEE 123-bus feeder", 19),
    Case("case141", "case141", "A 141-bus feeder in Caracas", 21),
    Case("case533", "case533mt", "A 533-bus grid in southern Sweden", 76, v_min_pu=0.95),
)


def write_scenario(case: Case) -> None:
    lines = textwrap.fill(
        " ".join(f'"{line}",' for line in case.switchable), 92, break_on_hyphens=False
    )
    text = f"""\
# {case.title}, with the weather and load of case33.
base = "case33"

[grid]
source = "{case.feeder}"
# The ties come first. data/SOURCES.md gives the rule that placed the switches and plants.
switchable = [
{textwrap.indent(lines, "    ")}
]
v_min_pu = {case.v_min_pu:.2f}
v_max_pu = 1.05

[pv]
plants = "builtin:{case.name}_plants.csv"
"""
    (DATA.parent / f"{case.name}.toml").write_text(text, "utf-8")


def write_plants(case: Case, capacity_mw: float) -> None:
    rows = [
        f"PV{n},{bus},{capacity_mw:g}\n"
        for n, bus in enumerate(plant_buses(case.table("buses")), 1)
    ]
    (DATA / f"{case.name}_plants.csv").write_text("name,bus,capacity_mw\n" + "".join(rows), "utf-8")


def curtailed_share(case: Case, capacity_mw: float) -> float:
    """By the day-ahead model: the month as it happened, hourly, on the normal topology."""
    write_plants(case, capacity_mw)
    inputs = read_inputs(case.name, {"forecast.method": "perfect"})
    feeder = inputs.feeder
    lost_mwh = available_mwh = 0.0
    for day in range(inputs.settings.time.days):
        forecast = inputs.forecaster.forecast(day)
        assert isinstance(forecast, Forecast)
        weights, normal = np.ones(len(feeder.plants)), feeder.branches.normally_open_lines
        date = inputs.series.timeline.date(day)
        problem = Problem.of(PlanRequest(feeder, date, sampled(forecast, 60), weights, normal))
        p_mw = least_bad_dispatch(problem, problem.present).p_mw
        lost_mwh += (problem.hours @ (problem.available_mw - p_mw)).sum()
        available_mwh += (problem.hours @ problem.available_mw).sum()
    return lost_mwh / available_mwh


def size_plants(case: Case) -> None:
    capacity_mw = brentq(lambda mw: curtailed_share(case, mw) - CURTAILED_SHARE, 0.2, 4, rtol=0.004)
    write_plants(case, float(f"{capacity_mw:.2g}"))


if __name__ == "__main__":
    for each in CASES:
        write_scenario(each)
        size_plants(each)
