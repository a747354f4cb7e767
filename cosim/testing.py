"""For plug-in authors: `check_plugin` puts a controller or policy through its hard cases."""

import copy
import os
import tempfile
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandapower as pp
import pandas as pd

from .api import one_blas_thread, run
from .contracts import Plan, PlanRequest
from .errors import CosimError, InputError, some_of
from .plugins.finding import KEY_OF, METHOD_OF, Role, find
from .results.reader import Results
from .results.writer import ResultsWriter
from .scenario.inputs import Inputs, read_inputs
from .world.running import simulate

__all__ = ["check_plugin"]

_START = "2024-06-01"
_SUN = np.clip(1.1 * np.sin((np.arange(24) - 5) / 14 * np.pi), 0, 1)
_CLOUD = np.where(np.arange(24) % 3 == 0, 0.1, 1)
_DAYS = (
    ("a clear day, with no forecast", _SUN, np.ones(24)),
    ("a day of passing clouds, after switching", _SUN * _CLOUD, np.ones(24)),
    ("a day whose load no setpoints or topology can carry", 0.2 * _SUN, np.full(24, 6.5)),
    ("a day without sun, whose forecast is infeasible", 0 * _SUN, np.ones(24)),
    ("a clear day again", _SUN, np.ones(24)),
)


def check_plugin(
    plugin: Any, out: str | os.PathLike[str] | None = None, /, **options: Any
) -> Results:
    """Run five hourly days on a small feeder, and raise `AssertionError` for any fault found.

    The days have night, cloud, switching, limits that cannot be held, no forecast, no sun, and a
    plant that never produces. A fault is an exception, an unusable answer, a setpoint beyond an
    inverter's limits, a diverged step, or memory that a resumed run would lose.

    Args:
        plugin: An object, a class, `"file.py:Class"` or an installed name.
        out: Keeps the results in this folder. Otherwise they are in memory only.
        options: The plug-in's options, as a scenario would give them.
    """
    __tracebackhide__ = True  # pytest then shows the fault, and not this function.
    role = _role_of(plugin)
    with tempfile.TemporaryDirectory() as folder:
        scenario = _scenario(Path(folder))

        def fresh() -> dict[str, Any]:
            return scenario | {role: {KEY_OF[role]: copy.deepcopy(plugin), **options}}

        quiet: dict[str, Any] = {"report": False, "progress": False}
        try:
            results = run(fresh(), out or Path(folder, "whole"), **quiet)
            name = _broken_off(read_inputs(fresh(), {}), Path(folder, "broken")).plugins[role].name
            resumed = run(fresh(), Path(folder, "broken"), resume=True, **quiet)
            is_same = resumed.plants.equals(results.plants) and resumed.plant_days.equals(
                results.plant_days
            )
        except CosimError as error:
            days = zip(pd.date_range(_START, periods=len(_DAYS)), _DAYS, strict=True)
            that = [
                f"\nThat is {day[0]}." for date, day in days if f"at {date.date()}" in str(error)
            ]
            raise AssertionError(f"{error}{''.join(that)}") from None
        for table in ("scenario", "days", "plant_days", "plants", "buses", "steps", "records"):
            getattr(results, table)

    steps, faults = results.steps, []
    for bad, fault in (
        (steps["clipped"] > 0, "asked for more than an inverter can do"),
        (steps["failed"], "made the power flow diverge"),
    ):
        if bad.any():
            times = steps["time"][bad].dt.strftime("%Y-%m-%d %H:%M").tolist()
            faults.append(f"{name} {fault} at {some_of(times, 3)}.")
    if not is_same:
        faults.append(
            f"{name} gave other results in a run that was broken off and resumed. Seed its random "
            "numbers, and keep its memory in its own attributes."
        )
    if faults:
        raise AssertionError("\n".join(faults))
    return results


def _broken_off(inputs: Inputs, folder: Path) -> Inputs:
    def stop_after_two_days() -> None:
        if writer.days_written == 2:
            raise _BreakError

    with closing(ResultsWriter(folder, inputs)) as writer, suppress(_BreakError), one_blas_thread():
        writer.on_day = stop_after_two_days
        simulate(inputs, writer, None, ())
    return inputs


class _BreakError(Exception):
    pass


def _role_of(plugin: Any) -> Role:
    roles: tuple[Role, ...] = ("real_time", "day_ahead", "fairness")
    for role in roles:
        try:
            found = find(role, plugin) if isinstance(plugin, str) else plugin
        except InputError:
            if ".py" in plugin:
                raise
            continue
        if callable(getattr(found, METHOD_OF[role], None)):
            return role
    raise AssertionError(f"{plugin!r} is no plug-in with a method plan, control or weights.")


class _Alternating:
    def plan(self, request: PlanRequest) -> Plan:
        return Plan(("3-4",) if request.date.day % 2 else ("2-3",))


def _scenario(folder: Path) -> dict[str, Any]:
    """The ring 0-1-2-3-4-0, which is open at 3-4 and can open at 2-3."""
    net = pp.create_empty_network()
    pp.create_buses(net, 5, 10.0)
    pp.create_ext_grid(net, 0)
    ends, is_closed = ([0, 1, 2, 3, 4], [1, 2, 3, 4, 0]), [True, True, True, False, True]
    pp.create_lines_from_parameters(net, *ends, 1.0, 1.2, 0.8, 0, 0.5, in_service=is_closed)
    pp.create_loads(net, [1, 2, 3, 4], 0.35, q_mvar=0.1)
    pp.create_sgens(net, [2, 3, 4, 4], [3.0, 2.5, 1.0, 0.0], name=["mid", "far", "near", "idle"])
    pp.to_json(net, str(folder / "grid.json"))
    times = pd.date_range(_START, periods=24 * len(_DAYS), freq="h")
    for column, name in ((1, "pv"), (2, "load")):
        values = np.ravel([day[column] for day in _DAYS])
        pd.DataFrame({"time": times, name: values}).to_csv(folder / f"{name}.csv", index=False)
    return {
        "time": {"start": _START, "days": len(_DAYS), "step_minutes": 60},
        "grid": {"source": folder / "grid.json", "switchable": ["2-3", "3-4"]},
        "pv": {"profile": folder / "pv.csv"},
        "load": {"profile": folder / "load.csv"},
        "day_ahead": {"controller": _Alternating()},
    }
