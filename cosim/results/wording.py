"""A run's summary in words, for a terminal and for a notebook."""

from html import escape
from typing import Any

import pandas as pd

from cosim.errors import counted


def as_text(summary: dict[str, Any], plant_days: pd.DataFrame) -> str:
    rows = _rows(summary, plant_days).items()
    return "\n".join([_title(summary), *(f"  {label:<19}{text}" for label, text in rows)])


def as_html(summary: dict[str, Any], plant_days: pd.DataFrame) -> str:
    rows = [*_rows(summary, plant_days).items(), *(("Warning", w) for w in summary["warnings"])]
    left = 'style="text-align: left"'
    cells = (
        f"<tr><th {left}>{label}</th><td {left}>{escape(text)}</td></tr>" for label, text in rows
    )
    return f"<table><caption>{escape(_title(summary))}</caption>{''.join(cells)}</table>"


def _title(s: dict[str, Any]) -> str:
    span = f"{counted(s['days'], 'day')} from {s['start']}"
    return f"{s['scenario']}: {span}{'' if s['complete'] else ' (unfinished)'}"


def _rows(s: dict[str, Any], plant_days: pd.DataFrame) -> dict[str, str]:
    if not s["days"]:
        return {}
    rows = {}
    if s["jfi"] is not None:
        rows["Fairness (Jain)"] = f"{s['jfi']:.3f}"
    if s["curtailed_share"] is None:
        rows["Curtailed"] = "unknown" if s["uncounted_mwh"] else "no PV energy was available"
    else:
        lost_mwh = s["curtailed_share"] * s["available_mwh"]
        rows["Curtailed"] = (
            f"{s['curtailed_share']:.1%} ({lost_mwh:.2f} of {s['available_mwh']:.2f} MWh)"
        )
    if (s.get("worst_curtailed_share") or 0) > 1e-6:
        plant = s["worst_plant"]
        bus = plant_days["bus"][plant_days["plant"] == plant].iloc[0]
        rows["Worst off"] = f"{plant} at bus {bus}, {s['worst_curtailed_share']:.1%} curtailed"
    if s["uncounted_mwh"]:
        rows["Not counted"] = f"{s['uncounted_mwh']:.2f} MWh that was available in failed steps"
    if s["v_max_pu"] is not None:
        rows["Voltage"] = f"{s['v_min_pu']:.4f} to {s['v_max_pu']:.4f} p.u."
        if s["first_round_v_max_pu"] is not None:
            rows["Voltage"] += f" ({s['first_round_v_max_pu']:.4f} before settling)"
    if s.get("violation_hours"):
        rows["Outside limits"] = (
            f"{s['violation_hours']:g} h, by up to {s['max_violation_pu']:.4f} p.u."
        )
    if s["max_loading_pu"] is not None:
        rows["Highest loading"] = f"{s['max_loading_pu']:.1%}"
    rows["Steps"] = (
        f"{s['steps']}: {s['violation_steps']} outside the voltage limits, "
        f"{s['unsettled_steps']} unsettled, {s['failed_steps']} failed"
    )
    rows["Losses"] = f"{s['losses_mwh']:.2f} MWh"
    rows["Switch operations"] = str(s["switch_operations"])
    return rows
