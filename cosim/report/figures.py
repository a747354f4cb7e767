"""Saves the report's charts as PNG, SVG or PDF, without a browser."""

import os
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from cosim.errors import InputError, suggestion
from cosim.results.reader import Results

from .charts import comparison, daily, feeder_map, stepwise
from .charts.style import CONFIG, Chart
from .runs import NothingToShowError, Runs, labelled
from .saving import save

_OF_DAYS: dict[str, Callable[[Results], Chart]] = {
    "fairness": daily.fairness,
    "switches": daily.switches,
    "plants": daily.plants,
    "burden": daily.burden,
    "map": feeder_map.feeder_map,
}
_OF_STEPS = {"forecast": stepwise.forecast, "voltage": stepwise.voltage}
_NAMES = (*_OF_DAYS, *_OF_STEPS, "tradeoff")


def save_figure(
    name: str,
    runs: Runs,
    path: str | os.PathLike[str],
    *,
    frontier: pd.DataFrame | None = None,
    days: int | None = None,
) -> Path:
    """Save one figure, and return its path.

    Args:
        name: "forecast", "fairness", "switches", "plants", "burden", "voltage", "map" or
            "tradeoff". Only "fairness" and "tradeoff" take several runs.
        runs: As for `write_report`.
        path: The file. Its suffix chooses the format: .png, .svg or .pdf.
        frontier: For "tradeoff", as for `write_report`.
        days: For "forecast" and "voltage": show only this many days from the start.

    Raises:
        InputError: An argument is wrong, or the run holds nothing for this figure.
        RunError: The file could not be written.
    """
    path = Path(path)
    suffix = path.suffix.lower()
    if name not in _NAMES:
        raise InputError(f"there is no figure '{name}'. {suggestion(name, _NAMES)}")
    if suffix not in (".png", ".svg", ".pdf"):
        raise InputError(f"{path}: the format is not known. End the name in .png, .svg or .pdf.")
    if days is not None and name not in _OF_STEPS:
        raise InputError(f"only 'forecast' and 'voltage' take days. Leave it out for '{name}'.")
    if days is not None and not (pd.api.types.is_integer(days) and days >= 1):
        raise InputError(f"days is {days!r}. Give a whole number from 1.")
    try:
        chart = _chart(name, labelled(runs), frontier, days)
    except NothingToShowError as reason:
        raise InputError(f"cannot draw '{name}'. {reason} Choose another figure or run.") from None

    import vl_convert

    spec = chart.spec | {"config": CONFIG, "padding": 12}
    if chart.caveat:
        spec["title"] = {"text": chart.caveat, "orient": "bottom", "fontWeight": "normal"}
    if suffix == ".svg":
        return save(path, vl_convert.vegalite_to_svg(spec).encode())
    if suffix == ".pdf":
        return save(path, vl_convert.vegalite_to_pdf(spec))
    return save(path, vl_convert.vegalite_to_png(spec, scale=2))


def _chart(
    name: str, runs: dict[str, Results], frontier: pd.DataFrame | None, days: int | None
) -> Chart:
    run, *others = runs.values()
    if name == "tradeoff":
        return comparison.tradeoff(runs, frontier)
    if others and name == "fairness":
        return comparison.cumulative(runs)
    if others:
        raise InputError(f"the figure '{name}' shows one run, not {len(runs)}. Save one for each.")
    return _OF_STEPS[name](run, days) if name in _OF_STEPS else _OF_DAYS[name](run)
