"""A run in a few numbers, kept up day by day."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from cosim.fairness import Ledger
from cosim.grid.feeder import Feeder
from cosim.scenario.settings import Settings

TARGET_TOLERANCE = 0.005
"""A run that ends within this of `fairness.target_jfi` has reached it."""

_STEP_WARNINGS = {
    "failed_steps": "the power flow diverged. They hold NaN, and count in no energy or index.",
    "violation_steps": "a voltage was over 0.001 p.u. outside its limits.",
    "overload_steps": "a line or transformer was over its rating.",
    "infeasible_steps": "no setpoints could hold the limits, so the violation was minimised.",
    "unsettled_steps": "the setpoints had not settled after real_time.max_rounds.",
    "clipped_steps": "a setpoint was beyond an inverter's limits, and was cut back.",
}
_DAY_WARNINGS = {
    "infeasible_plans": "the plan breaks a limit in the forecast (see plan_violation_pu).",
    "unproved_plans": "the plan is not proved optimal (see plan_gap, and day_ahead.time_limit_s).",
    "timed_out_plans": "the time limit cut the search off, so a rerun may differ.",
    "unplanned_days": "there was no history to forecast from, so the topology was kept.",
}
_EXTREMES = {
    "v_min_pu": ("v_min_pu", min),
    "v_max_pu": ("v_max_pu", max),
    "first_round_v_max_pu": ("first_round_v_max_pu", max),
    "max_violation_pu": ("violation_pu", max),
    "max_loading_pu": ("loading_pu", max),
}


class Tally:
    """Running totals, so that a long run's days cost no more than its first."""

    def __init__(self, settings: Settings, feeder: Feeder) -> None:
        self._settings, self._plants = settings, feeder.plants
        self.ledger = Ledger.empty(len(feeder.plants))
        self._sums: dict[str, Any] = {}
        self._extremes: dict[str, float | None] = dict.fromkeys(_EXTREMES)
        self._band: Counter[str] = Counter()
        self._days, self._first_note = 0, ""
        self._plan_warnings: list[str] = []

    def add(self, day: pd.Series, table: pd.DataFrame, ledger: Ledger) -> None:
        """A row of days.csv, and that day's steps."""
        steps = {name: table[name].to_numpy() for name in table.columns.drop("time")}
        step_h, failed = self._settings.time.step_minutes / 60, steps["failed"]
        sums = {
            "steps": len(table),
            "uncounted_mwh": steps["available_mw"][failed].sum() * step_h,
            "losses_mwh": np.nansum(steps["losses_mw"]) * step_h,
            "switch_operations": day["switch_operations"],
            "violation_steps": steps["violation"].sum(),
            "violation_hours": steps["violation"].sum() * step_h,
            "violation_pu_hours": steps["violation_pu"][steps["violation"]].sum() * step_h,
            "overload_steps": steps["overload"].sum(),
            "failed_steps": failed.sum(),
            "infeasible_steps": steps["infeasible"].sum(),
            "unsettled_steps": (~steps["settled"] & ~failed).sum(),
            "clipped_steps": (steps["clipped"] > 0).sum(),
            "infeasible_plans": (day["plan_violation_pu"] or 0) > 0,
            "unproved_plans": day["plan_status"] == "unproved",
            "timed_out_plans": day["plan_timed_out"],
            "unplanned_days": day["plan_status"] == "no_forecast",
            "short_history_days": bool(day["forecast_note"]),
        }
        for name, value in sums.items():
            self._sums[name] = self._sums.get(name, 0) + np.asarray(value).item()
        for name, (column, pick) in _EXTREMES.items():
            known: list[Any] = [*steps[column].tolist(), self._extremes[name]]
            self._extremes[name] = pick((v for v in known if not pd.isna(v)), default=None)
        for name, outcome_mw in (("pv", steps["available_mw"]), ("load", steps["demand_mw"])):
            low_mw, high_mw = steps[f"forecast_{name}_low_mw"], steps[f"forecast_{name}_high_mw"]
            # Any band is right about the night.
            tested = ~np.isnan(low_mw) & ((outcome_mw != 0) | (high_mw != 0))
            inside = (low_mw - 1e-9 <= outcome_mw) & (outcome_mw <= high_mw + 1e-9)
            self._band.update({name: int(tested.sum()), f"{name} in": int(inside[tested].sum())})
        self.ledger += ledger
        self._days += 1
        if day["plan_warnings"]:
            self._plan_warnings.append(f"On {day['date']}: {day['plan_warnings']}")
        if day["forecast_note"] and not self._first_note:
            self._first_note = f"On {day['date']} it used {day['forecast_note']}"

    def figures(self) -> dict[str, Any]:
        """A figure with nothing behind it is None, never NaN."""
        ledger, band, share = self.ledger, self._band, self.ledger.share
        worst = None if ledger.jfi is None else int(np.nanargmin(share))
        return {
            "jfi": ledger.jfi,
            "gini": ledger.gini,
            "curtailed_share": ledger.curtailed_share,
            "worst_plant": None if worst is None else self._plants.names[worst],
            "worst_curtailed_share": None if worst is None else float(1 - share[worst]),
            "available_mwh": float(ledger.available_mwh.sum()),
            "delivered_mwh": float(ledger.delivered_mwh.sum()),
            **self._extremes,
            **self._sums,
            **{
                f"{name}_band_coverage": band[f"{name} in"] / band[name] if band[name] else None
                for name in ("pv", "load")
            },
        }

    def plant_totals(self) -> pd.DataFrame:
        plants, ledger = self._plants, self.ledger
        return pd.DataFrame(
            {
                "plant": plants.names,
                "bus": plants.bus,
                "capacity_mw": plants.capacity_mw,
                "available_mwh": ledger.available_mwh,
                "delivered_mwh": ledger.delivered_mwh,
                "curtailed_mwh": np.maximum(ledger.available_mwh - ledger.delivered_mwh, 0),
                "curtailed_share": 1 - ledger.share,
            }
        )

    def warnings(self, is_complete: bool) -> list[str]:
        counts = self._sums | {"days": self._days}
        if self._settings.real_time.max_rounds == 1:
            counts["unsettled_steps"] = 0  # One round is asked for no more.
        short = f"the forecast had too little history. {self._first_note} (see forecast_note)."
        found = [
            f"{preposition} {counts[key]} of {counts[unit]} {unit} {text}"
            for preposition, unit, texts in (
                ("In", "steps", _STEP_WARNINGS),
                ("On", "days", _DAY_WARNINGS | {"short_history_days": short}),
            )
            for key, text in texts.items()
            if counts[key]
        ]
        if plans := self._plan_warnings:
            found.append(f"{len(plans)} of {self._days} plans came with a warning. {plans[0]}")
        target, reached = getattr(self._settings.fairness, "target_jfi", None), self.ledger.jfi
        if is_complete and target and reached and reached < target - TARGET_TOLERANCE:
            found.append(
                f"The target of {target:g} was not reached. Curtailing only where a grid limit "
                f"binds gave a Jain's index of {reached:.3f}."
            )
        return found
