"""Our simulators, as mosaik starts them."""

from collections.abc import Iterable
from typing import Any

from cosim.errors import InputError, suggestion

CLASSES = {
    "PV": "cosim.simulators.pv:PvSimulator",
    "Load": "cosim.simulators.load:LoadSimulator",
    "Forecast": "cosim.simulators.forecast:ForecastSimulator",
    "Fairness": "cosim.simulators.fairness:FairnessSimulator",
    "DayAhead": "cosim.simulators.day_ahead:DayAheadHost",
    "RealTime": "cosim.simulators.real_time:RealTimeHost",
    "Grid": "cosim.simulators.grid:GridSimulator",
    "Recorder": "cosim.simulators.recorder:Recorder",
}


def sim_config(separate: Iterable[str] = ()) -> dict[str, Any]:
    """For a `mosaik.World`. The simulators named in `separate` get a process each."""
    config: dict[str, Any] = {name: {"python": reference} for name, reference in CLASSES.items()}
    for name in separate:
        if name not in CLASSES:
            raise InputError(f"there is no simulator '{name}'. {suggestion(name, CLASSES)}")
        config[name] = {"cmd": f'"%(python)s" -m cosim.simulators {name} %(addr)s', "posix": True}
    return config
