"""Opens the runs to be shown, names them, and reads what their folders hold."""

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np
import pandas as pd

from cosim.errors import InputError
from cosim.results import folder as layout
from cosim.results.reader import Results, load_results

Run = Results | str | os.PathLike[str]
Runs = Run | Iterable[Run] | Mapping[str, Run]

MAX_RUNS_DRAWN = 24
"""As many curves as colours and dashes can tell apart."""


class NothingToShowError(InputError):
    """A run lacks what a chart needs. The page prints the reason in the chart's place."""


def labelled(runs: Runs) -> dict[str, Results]:
    if isinstance(runs, Results | str | os.PathLike):
        runs = [runs]
    given = runs.values() if isinstance(runs, Mapping) else runs
    opened = [run if isinstance(run, Results) else load_results(run) for run in given]
    if not opened:
        raise InputError("there is no run to show. Name at least one results folder.")
    labels = [str(label) for label in runs] if isinstance(runs, Mapping) else _labels(opened)
    if len(set(labels)) < len(labels):
        labels = [f"{label} ({number})" for number, label in enumerate(labels, 1)]
    return dict(zip(labels, opened, strict=True))


def sample(runs: dict[str, Results]) -> dict[str, Results]:
    """All runs, or `MAX_RUNS_DRAWN` spread evenly over the list, so that they span a sweep."""
    items = list(runs.items())
    picks = np.linspace(0, len(items) - 1, min(len(items), MAX_RUNS_DRAWN))
    return dict(items[round(pick)] for pick in picks)


def table(run: Results, name: str, *columns: str) -> pd.DataFrame:
    """One of a run's tables, if it is there and has these columns."""
    if not run.summary["days"]:
        raise NothingToShowError("No day has finished yet.")
    file = f"{name}.csv" if name in layout.CSV_TABLES else f"{name}.parquet"
    try:
        found = getattr(run, name)
    except InputError:
        raise NothingToShowError(f"{file} is missing, damaged or from another run.") from None
    if missing := [column for column in columns if column not in found]:
        raise NothingToShowError(f"{file} has no column {missing[0]}.")
    return found


def settings(run: Results) -> dict[str, Any]:
    """The scenario by dotted key. Empty if the folder has lost it."""
    try:
        return _dotted(run.scenario)
    except InputError:
        return {}


def settings_text(run: Results) -> dict[str, str]:
    return {key: without_folders(_text(value), run) for key, value in settings(run).items()}


def without_folders(text: str, run: Results) -> str:
    """Reports get passed on, so they name a run's files but not where those lie."""
    if "/" not in text and "\\" not in text:
        return text
    paths = [value for value in settings(run).values() if isinstance(value, str)]
    folders = {
        path.removesuffix(PureWindowsPath(path).name)
        for path in (*paths, str(run.path))
        if re.match(r"/.+/|[A-Za-z]:[\\/]|\\\\", path)
    }
    for folder in sorted(folders, key=len, reverse=True):
        text = text.replace(folder, "")
    return text


def _labels(runs: list[Results]) -> list[str]:
    names = [Path(os.path.normpath(run.path)).name for run in runs]
    if len(set(names)) == len(runs):
        return names
    texts = [settings_text(run) for run in runs]
    keys: list[str] = []

    def distinct(chosen: list[str]) -> int:
        return len({tuple(text.get(key) for key in chosen) for text in texts})

    for key in dict.fromkeys(key for text in texts for key in text):
        if distinct([*keys, key]) > distinct(keys):
            keys.append(key)
    return [
        ", ".join(f"{key}={text[key]}" for key in keys if key in text) or name
        for text, name in zip(texts, names, strict=True)
    ]


def _dotted(section: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in section.items():
        name = prefix + key
        flat |= _dotted(value, f"{name}.") if isinstance(value, dict) else {name: value}
    return flat


def _text(value: object) -> str:
    return ", ".join(map(str, value)) if isinstance(value, list) else str(value)
