"""Co-simulation of fair PV curtailment, feeder reconfiguration and voltage control.

The names in `__all__` are the public interface.
"""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .errors import CosimError, InputError, PluginError, RunError

if TYPE_CHECKING:
    from .api import plan, run
    from .contracts import (
        ControlRequest,
        DayAheadController,
        Forecast,
        Measurement,
        Plan,
        PlanRequest,
        RealTimeController,
        Setpoints,
        WeightPolicy,
        WeightRequest,
    )
    from .fairness import Ledger
    from .grid.feeder import Feeder
    from .results.reader import Results, load_results
    from .world.wiring import Entities

__all__ = [
    "ControlRequest",
    "CosimError",
    "DayAheadController",
    "Entities",
    "Feeder",
    "Forecast",
    "InputError",
    "Ledger",
    "Measurement",
    "Plan",
    "PlanRequest",
    "PluginError",
    "RealTimeController",
    "Results",
    "RunError",
    "Setpoints",
    "WeightPolicy",
    "WeightRequest",
    "load_results",
    "plan",
    "run",
]

# Imported on first use: `cosim --help` should not wait for pandapower. The rest are contracts.
_MODULE_OF = {
    "Entities": ".world.wiring",
    "Feeder": ".grid.feeder",
    "Ledger": ".fairness",
    "Results": ".results.reader",
    "load_results": ".results.reader",
    "plan": ".api",
    "run": ".api",
}

# In a checkout, `controllers`, `scenarios` and `simulators` lie beside this folder, not in it.
if not (Path(__file__).parent / "simulators").is_dir():
    __path__.append(str(Path(__file__).parent.parent))


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'cosim' has no attribute {name!r}")
    return getattr(import_module(_MODULE_OF.get(name, ".contracts"), __name__), name)


def __dir__() -> list[str]:
    return __all__
