"""Writes the report: one HTML file that needs nothing else."""

import copy
import json
import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from cosim.errors import InputError, some_of
from cosim.results.folder import REPORT
from cosim.results.reader import Results

from . import numbers
from .charts import comparison, daily, feeder_map, stepwise
from .charts.style import CONFIG, Chart
from .runs import NothingToShowError, Runs, labelled, sample, settings_text, table
from .saving import save

if TYPE_CHECKING:
    from jinja2 import Template

MAX_DETAIL_BYTES = 10_000_000
"""Runs after the first get their own charts only while all of those stay under this."""

_CHARTS: dict[str, tuple[str, Callable[[Results], Chart | None]]] = {
    "map": ("The feeder", feeder_map.feeder_map),
    "burden": ("Who bears the curtailment", daily.burden),
    "fairness": ("Fairness and curtailment", daily.fairness),
    "plants": ("Each plant, day by day", daily.plants),
    "switches": ("Switching", daily.switches),
    "voltage": ("Voltage", stepwise.voltage),
    "forecast": ("Forecast and outcome", stepwise.forecast),
    "injections": ("Other injections", stepwise.injections),
}


@dataclass(frozen=True)
class _Section:
    name: str
    title: str
    aid: str
    """Without a chart, the reason why."""
    spec_json: str = ""


def write_report(
    runs: Runs, out: str | os.PathLike[str] | None = None, *, frontier: pd.DataFrame | None = None
) -> Path:
    """Write the report of one run, or of several side by side, and return its path.

    Args:
        runs: A `Results` or a results folder, a sequence of them, or a mapping from label to them.
        out: The file. By default `report.html`, in the folder of a single run, or else here.
        frontier: Lines for the chart of fairness against curtailment, in the columns `topology`
            (a line's name), `jfi` and `curtailed_share`.

    Raises:
        InputError: A folder holds no run, or an argument is wrong.
        RunError: The file could not be written.
    """
    opened = labelled(runs)
    first, *others = opened.values()
    path = Path(out) if out is not None else Path(REPORT) if others else first.path / REPORT
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path}: a report is an HTML file. Name one, such as {path / REPORT}.")

    sections = []
    if others or frontier is not None:
        title = "Fairness against curtailment"
        sections += _section("tradeoff", title, comparison.tradeoff, opened, frontier)
    if others:
        sections += _section("cumulative", "How the runs develop", comparison.cumulative, opened)
    details = _details(opened)
    left_out = [label for label in opened if label not in details]
    html = _template().render(
        title=f"{len(opened):,} runs compared" if others else first.summary.get("scenario", "Run"),
        tiles=numbers.winners(opened) if others else numbers.headline(first),
        warnings=numbers.shared_warnings(opened) if others else numbers.warnings(first),
        runs=numbers.run_table(opened) if others else None,
        sections=sections,
        details=details,
        left_out=some_of(left_out),
        config_json=_json(CONFIG),
        vega=_vega(),
    )
    return save(path, html.encode("utf-8", "replace"))


def _details(runs: dict[str, Results]) -> dict[str, dict[str, Any]]:
    details: dict[str, dict[str, Any]] = {}
    size_bytes = 0
    for label, run in sample(runs).items():
        # A copy, so that the caller's runs do not keep every table in memory.
        detail = _detail(copy.copy(run))
        size_bytes += sum(len(section.spec_json) for section in detail["sections"])
        if details and size_bytes > MAX_DETAIL_BYTES:
            break
        details[label] = detail
    return details


def _detail(run: Results) -> dict[str, Any]:
    charts = _CHARTS if run.summary["days"] else {}
    detail: dict[str, Any] = {
        "span": numbers.span(run),
        "tiles": numbers.headline(run),
        "warnings": numbers.warnings(run),
        "basis_note": numbers.basis_note(run),
        "sections": [s for name, entry in charts.items() for s in _section(name, *entry, run)],
        "metrics": numbers.metrics(run),
        "settings": settings_text(run),
        "version": run.summary.get("cosim_version", ""),
    }
    if any(section.name == "map" and section.spec_json for section in detail["sections"]):
        days = table(run, "days")
        dates = days["date"].dt.strftime("%Y-%m-%d")
        detail["days"] = list(zip(dates, days["open_lines"], strict=True))
    try:
        detail["plants"] = numbers.plant_table(run)
    except NothingToShowError as reason:
        detail["plants_note"] = str(reason)
    return detail


def _section(
    name: str, title: str, draw: Callable[..., Chart | None], *arguments: object
) -> list[_Section]:
    try:
        chart = draw(*arguments)
    except NothingToShowError as reason:
        return [_Section(name, title, str(reason))]
    if chart is None:
        return []
    return [_Section(name, title, f"{chart.aid} {chart.caveat}".strip(), _json(chart.spec))]


def _json(value: object) -> str:
    """Without a `<`, no name can end the script element or open a comment in it."""
    return json.dumps(value, separators=(",", ":"), allow_nan=False).replace("<", r"\u003c")


@cache
def _template() -> "Template":
    import jinja2

    def asset(name: str) -> str:
        return files("cosim.report").joinpath(name).read_text("utf-8")

    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["json"] = _json
    assets = {"css": asset("page.css"), "js": asset("page.js")}
    return environment.from_string(asset("page.html"), assets)


@cache
def _vega() -> str:
    import vl_convert

    # Its stub wrongly requires a snippet.
    return vl_convert.javascript_bundle()  # type: ignore[call-arg, unused-ignore]
