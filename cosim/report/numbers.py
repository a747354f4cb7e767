"""The report's figures and tables, in words."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import pandas as pd

from cosim.errors import some_of
from cosim.results.reader import Results

from .runs import settings, table, without_folders

_UNKNOWN = "\N{EN DASH}"
_METRICS = {
    "curtailed_share": ("Curtailed", "{:.1%}"),
    "available_mwh": ("PV energy available", "{:,.2f} MWh"),
    "delivered_mwh": ("PV energy delivered", "{:,.2f} MWh"),
    "uncounted_mwh": ("PV energy in failed steps", "{:,.2f} MWh"),
    "losses_mwh": ("Losses", "{:,.2f} MWh"),
    "jfi": ("Jain's index", "{:.3f}"),
    "gini": ("Gini", "{:.3f}"),
    "worst_curtailed_share": ("Worst-off plant", "{:.1%}"),
    "switch_operations": ("Switch operations", "{:,}"),
    "max_loading_pu": ("Highest loading", "{:.1%}"),
    "v_min_pu": ("Lowest voltage", "{:.4f} p.u."),
    "v_max_pu": ("Highest voltage", "{:.4f} p.u."),
    "first_round_v_max_pu": ("Highest before settling", "{:.4f} p.u."),
    "violation_hours": ("Time outside limits", "{:,g} h"),
    "max_violation_pu": ("Deepest violation", "{:.4f} p.u."),
    "violation_pu_hours": ("Violation over time", "{:.4f} p.u. h"),
    "days": ("Days", "{:,}"),
    "steps": ("Steps", "{:,}"),
    "failed_steps": ("Failed steps", "{:,}"),
    "pv_band_coverage": ("PV inside the forecast band", "{:.0%} of steps"),
    "load_band_coverage": ("Load inside the forecast band", "{:.0%} of steps"),
}
_COMPARED = (
    *("days", "curtailed_share", "jfi", "gini", "worst_curtailed_share", "losses_mwh"),
    *("switch_operations", "v_max_pu", "violation_hours", "failed_steps"),
)
_PLANT_COLUMNS = {
    "bus": ("Bus", "{}"),
    "capacity_mw": ("Capacity (MW)", "{:,.3f}"),
    "available_mwh": ("Available (MWh)", "{:,.2f}"),
    "delivered_mwh": ("Delivered (MWh)", "{:,.2f}"),
    "curtailed_mwh": ("Lost (MWh)", "{:,.2f}"),
    "curtailed_share": ("Curtailed", "{:.1%}"),
}


@dataclass(frozen=True)
class Tile:
    name: str
    value: str
    remark: str


@dataclass(frozen=True)
class Table:
    headings: list[str]
    rows: list[list[str]]


def span(run: Results) -> str:
    s = run.summary
    unfinished = "" if s.get("complete", True) else ", unfinished"
    return f"{_counted(s['days'], 'day')} from {s['start']}{unfinished}"


def headline(run: Results) -> list[Tile]:
    s = run.summary
    if not s["days"]:
        return []

    def tile(key: str, remark: str) -> Tile:
        return Tile(_METRICS[key][0], _shown(s, key), remark)

    share, available_mwh = s.get("curtailed_share"), s.get("available_mwh", 0)
    lost = "no PV energy was counted"
    if share is not None:
        lost = f"{_brief(share * available_mwh)} of {_brief(available_mwh)} MWh"
    is_hit = (s.get("worst_curtailed_share") or 0) > 1e-6
    depth = f"by up to {_shown(s, 'max_violation_pu')}"
    voltages = f"{_text('{:.3f}', s.get('v_min_pu'))} to {_text('{:.3f}', s.get('v_max_pu'))} p.u."
    voltages = depth if s.get("violation_hours") else voltages
    if s.get("failed_steps"):
        voltages = f"not counting {_counted(s['failed_steps'], 'failed step')}"
    return [
        tile("curtailed_share", lost),
        tile("jfi", f"1 is fairest · Gini {_shown(s, 'gini')}"),
        tile("worst_curtailed_share", f"curtailed at {s['worst_plant']}" if is_hit else ""),
        tile("violation_hours", voltages),
        tile("switch_operations", f"in {_counted(s['days'], 'day')}"),
        Tile("Losses (MWh)", _brief(s.get("losses_mwh")), "in lines and transformers"),
    ]


def winners(runs: dict[str, Results]) -> list[Tile]:
    """Not curtailing is always fairest and cheapest, so runs that hold the limits come first."""
    done = {label: run.summary for label, run in runs.items() if run.summary["days"]}
    safe = {label: s for label, s in done.items() if holds_limits(s)}
    tiles = []
    for name, key, pick in (
        ("Least curtailed", "curtailed_share", min),
        ("Fairest, by Jain's index", "jfi", max),
        ("Best for the worst-off plant", "worst_curtailed_share", min),
    ):
        if known := {label: s for label, s in (safe or done).items() if s.get(key) is not None}:
            best = pick(s[key] for s in known.values())
            labels = [label for label, s in known.items() if s[key] == best]
            tiles.append(Tile(name, _shown(known[labels[0]], key), some_of(labels, 2)))
    remark = "only these are ranked here" if 0 < len(safe) < len(runs) else "runs"
    return [*tiles, Tile("Within the voltage limits", f"{len(safe):,} of {len(runs):,}", remark)]


def holds_limits(summary: dict[str, Any]) -> bool:
    return not (summary.get("violation_steps") or summary.get("failed_steps"))


def warnings(run: Results) -> list[str]:
    s = run.summary
    found = [without_folders(warning, run) for warning in s.get("warnings", [])]
    if not s.get("complete", True):
        covered = f"The figures cover its first {_counted(s['days'], 'day')}."
        found.insert(0, f"The run is unfinished. {covered if s['days'] else 'No day is done yet.'}")
    return found


def shared_warnings(runs: dict[str, Results]) -> list[str]:
    """Each warning once, with the runs that it is about."""
    about = defaultdict(list)
    for label, run in runs.items():
        for warning in warnings(run):
            about[warning].append(label)
    found = [
        f"{'All runs' if len(labels) == len(runs) else some_of(labels, 3)}: {warning}"
        for warning, labels in about.items()
    ]
    offered_mwh = [
        s.get("available_mwh", 0) + s.get("uncounted_mwh", 0)
        for s in (run.summary for run in runs.values())
        if s["days"]
    ]
    if offered_mwh and min(offered_mwh) < 0.999 * max(offered_mwh):
        found.insert(
            0, "The runs differ in feeder, length or weather: their available PV energy differs."
        )
    return found


def basis_note(run: Results) -> str:
    basis = settings(run).get("fairness.basis", "available")
    if basis == "available":
        return ""
    return f"Jain's index and each plant's share are measured on the basis '{basis}'."


def metrics(run: Results) -> dict[str, str]:
    s = run.summary
    return {name: _shown(s, key) for key, (name, _) in _METRICS.items() if s.get(key) is not None}


def run_table(runs: dict[str, Results]) -> Table:
    rows = [
        [label, *(_shown(run.summary, key) for key in _COMPARED)] for label, run in runs.items()
    ]
    return Table(["Run", *(_METRICS[key][0] for key in _COMPARED)], rows)


def plant_table(run: Results) -> Table:
    totals = table(run, "plant_totals", "plant", *_PLANT_COLUMNS)
    rows = [
        [row["plant"], *(_text(form, row[key]) for key, (_, form) in _PLANT_COLUMNS.items())]
        for row in totals.to_dict("records")
    ]
    return Table(["Plant", *(heading for heading, _ in _PLANT_COLUMNS.values())], rows)


def _shown(summary: dict[str, Any], key: str) -> str:
    return _text(_METRICS[key][1], summary.get(key))


def _text(form: str, value: object) -> str:
    return _UNKNOWN if pd.isna(value) else form.format(value)


def _brief(energy_mwh: float | None) -> str:
    return _text("{:,.0f}" if (energy_mwh or 0) >= 100 else "{:.3g}", energy_mwh)


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
