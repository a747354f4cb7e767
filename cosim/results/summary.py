"""A run in a few numbers, and those numbers in words."""

from typing import Any

import pandas as pd

from cosim.fairness import Ledger

_STEP_WARNINGS = {
    "failed_steps": "the power flow diverged. They hold NaN, and count in no energy or index.",
    "violation_steps": "a voltage was over 0.001 p.u. outside its limits.",
    "overload_steps": "a line or transformer was over its rating.",
    "infeasible_steps": "no setpoints could hold the limits, so the violation was minimised.",
    "clipped_steps": "a setpoint was beyond an inverter's limits, and was cut back.",
}
_DAY_WARNINGS = {
    "infeasible_plans": "the plan breaks a limit in the forecast (see plan_violation_pu).",
    "unproved_plans": "the plan is not proved optimal (see plan_gap, and day_ahead.time_limit_s).",
    "timed_out_plans": "the time limit cut the search off, so a rerun may differ.",
    "unplanned_days": "there was no history to forecast from, so the topology was kept.",
}


def figures(
    days: pd.DataFrame, steps: pd.DataFrame, ledger: Ledger, step_h: float
) -> dict[str, Any]:
    """A figure with nothing behind it is None, never NaN."""

    def known(value: float) -> float | None:
        return None if pd.isna(value) else float(value)

    return {
        "steps": len(steps),
        "jfi": ledger.jfi,
        "curtailed_share": ledger.curtailed_share,
        "available_mwh": float(ledger.available_mwh.sum()),
        "delivered_mwh": float(ledger.delivered_mwh.sum()),
        "uncounted_mwh": float(steps["available_mw"][steps["failed"]].sum() * step_h),
        "losses_mwh": float(steps["losses_mw"].sum() * step_h),
        "switch_operations": int(days["switch_operations"].sum()),
        "v_min_pu": known(steps["v_min_pu"].min()),
        "v_max_pu": known(steps["v_max_pu"].max()),
        "first_round_v_max_pu": known(steps["first_round_v_max_pu"].max()),
        "max_loading_pu": known(steps["loading_pu"].max()),
        "violation_steps": int(steps["violation"].sum()),
        "overload_steps": int(steps["overload"].sum()),
        "failed_steps": int(steps["failed"].sum()),
        "infeasible_steps": int(steps["infeasible"].sum()),
        "unsettled_steps": int((~steps["settled"] & ~steps["failed"]).sum()),
        "clipped_steps": int((steps["clipped"] > 0).sum()),
        "infeasible_plans": int((days["plan_violation_pu"] > 0).sum()),
        "unproved_plans": int((days["plan_status"] == "unproved").sum()),
        "timed_out_plans": int(days["plan_timed_out"].sum()),
        "unplanned_days": int((days["plan_status"] == "no_forecast").sum()),
    }


def warnings_about(counts: dict[str, Any]) -> list[str]:
    return [
        f"{preposition} {counts[key]} of {counts[unit]} {unit} {text}"
        for preposition, unit, texts in (
            ("In", "steps", _STEP_WARNINGS),
            ("On", "days", _DAY_WARNINGS),
        )
        for key, text in texts.items()
        if counts[key]
    ]


def describe(summary: dict[str, Any], plant_days: pd.DataFrame) -> str:
    """What `cosim run` prints."""
    s = summary
    span = f"{s['days']} day{'' if s['days'] == 1 else 's'} from {s['start']}"
    title = f"{s['scenario']}: {span}{'' if s['complete'] else ' (unfinished)'}"
    if not s["days"]:
        return title

    rows = {}
    if s["jfi"] is None:
        rows["Curtailed"] = "unknown" if s["uncounted_mwh"] else "no PV energy was available"
    else:
        lost_mwh = s["curtailed_share"] * s["available_mwh"]
        energy = plant_days.groupby(["plant", "bus"])[["available_mwh", "delivered_mwh"]].sum()
        lost_share = (1 - energy["delivered_mwh"] / energy["available_mwh"]).dropna()
        rows["Fairness (Jain)"] = f"{s['jfi']:.3f}"
        rows["Curtailed"] = (
            f"{s['curtailed_share']:.1%} ({lost_mwh:.2f} of {s['available_mwh']:.2f} MWh)"
        )
        if lost_share.max() > 1e-6:
            plant, bus = lost_share.idxmax()
            rows["Worst off"] = f"{plant} at bus {bus}, {lost_share.max():.1%} curtailed"
    if s["uncounted_mwh"]:
        rows["Not counted"] = f"{s['uncounted_mwh']:.2f} MWh that was available in failed steps"
    if s["v_max_pu"] is not None:
        rows["Voltage"] = f"{s['v_min_pu']:.4f} to {s['v_max_pu']:.4f} p.u."
        if s["first_round_v_max_pu"] is not None:
            rows["Voltage"] += f" ({s['first_round_v_max_pu']:.4f} before settling)"
    if s["max_loading_pu"] is not None:
        rows["Highest loading"] = f"{s['max_loading_pu']:.1%}"
    rows["Steps"] = (
        f"{s['steps']}: {s['violation_steps']} outside the voltage limits, "
        f"{s['unsettled_steps']} unsettled, {s['failed_steps']} failed"
    )
    rows["Losses"] = f"{s['losses_mwh']:.2f} MWh"
    rows["Switch operations"] = str(s["switch_operations"])
    return "\n".join([title, *(f"  {label:<19}{text}" for label, text in rows.items())])
