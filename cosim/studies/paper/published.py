"""The paper's runs, and which tables and figures are made of them."""

from dataclasses import dataclass
from typing import Any

_DAY = "case33-deterministic"
_FIXED = {"day_ahead.controller": "fixed", "fairness.policy": "none"}
_ALWAYS_OPEN = ["28-29", "21-8", "9-15", "12-22"]
FEEDERS = ("case69", "case123", "case141", "case533")

RUNS: dict[str, tuple[str, dict[str, Any]]] = {
    **{
        f"topology {number}": (_DAY, _FIXED | {"day_ahead.open_lines": [*_ALWAYS_OPEN, line]})
        for number, line in enumerate(("32-33", "25-29", "29-30"), 1)
    },
    "proposed": (_DAY, {}),
    "no feedback": (_DAY, {"fairness.policy": "none"}),
    "extra objective": (_DAY, {"fairness.policy": "extra-objective"}),
    **{p: (_DAY, {"fairness.policy": p}) for p in ("shrinking", "rolling", "log", "difference")},
    "realistic": ("case33", {}),
    **{
        f"{name} {kind}": (name, keys)
        for name in FEEDERS
        for kind, keys in (("fixed", _FIXED), ("daily", {}))
    },
}

TABLES: dict[str, dict[str, tuple[float, float]]] = {
    # By run: the published Jain's index and curtailed share.
    "table2": {
        "topology 1": (0.83, 0.28),
        "topology 2": (0.80, 0.26),
        "topology 3": (0.79, 0.28),
        "proposed": (0.90, 0.30),
    },
    "table3": {
        "no feedback": (0.79, 0.28),
        "extra objective": (1.00, 0.49),
        "proposed": (0.90, 0.30),
    },
    "table4": {
        "case69 fixed": (0.89, 0.28),
        "case69 daily": (0.95, 0.30),
        "case123 fixed": (0.88, 0.21),
        "case123 daily": (0.97, 0.22),
        "case141 fixed": (0.77, 0.33),
        "case141 daily": (0.91, 0.34),
        "case533 fixed": (0.87, 0.12),
        "case533 daily": (0.93, 0.13),
    },
}


@dataclass(frozen=True)
class Figure:
    chart: str
    runs: tuple[str, ...]
    days: int | None = None


FIGURES = {
    "fig4": Figure("forecast", ("proposed",), days=1),
    "fig5": Figure("fairness", ("proposed",)),
    "fig6": Figure("switches", ("proposed",)),
    "fig7": Figure("plants", ("proposed",)),
    "fig8": Figure("forecast", ("realistic",)),
    "fig9": Figure("fairness", ("realistic",)),
    "fig10": Figure("switches", ("realistic",)),
    "fig11": Figure("plants", ("realistic",)),
    "fig12": Figure("fairness", ("proposed", "shrinking", "rolling")),
    "fig13": Figure("fairness", ("proposed", "log", "difference")),
}
PARTS = {name: tuple(rows) for name, rows in TABLES.items()} | {
    name: figure.runs for name, figure in FIGURES.items()
}
"""By name, the runs that each part needs."""
