"""What every study shares: its folder, its pool, its table and its result."""

import json
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from html import escape
from pathlib import Path
from typing import Any, TypedDict

import pandas as pd

from cosim.errors import InputError, RunError
from cosim.report.page import write_report
from cosim.results import folder as layout
from cosim.results.csv_text import to_csv
from cosim.results.reader import Results
from cosim.scenario.layers import Layers

from .pool import Pool
from .runner import Outcomes, run_all

FIGURES = (
    *("jfi", "gini", "curtailed_share", "worst_curtailed_share", "available_mwh", "delivered_mwh"),
    *("losses_mwh", "switch_operations", "v_min_pu", "v_max_pu", "max_loading_pu"),
    *("violation_hours", "max_violation_pu", "overload_steps", "unsettled_steps", "failed_steps"),
)


class Where(TypedDict, total=False):
    """The arguments that every study takes, on where it works."""

    workers: int | None
    """The processes of the local cluster. By default one per core, and 1 needs no cluster."""
    scheduler: str | None
    """The address of a Dask scheduler to use instead."""
    progress: bool | None
    """Whether to show progress. By default, only on a terminal."""


@dataclass(frozen=True)
class Study:
    """Printing it gives what the command prints."""

    path: Path
    table: pd.DataFrame = field(repr=False)
    runs: dict[str, Results] = field(repr=False)
    failures: dict[str, str] = field(repr=False)
    """By label: why a run is not in `runs`."""
    warnings: tuple[str, ...] = field(repr=False)
    text: str = field(repr=False)

    def __str__(self) -> str:
        return self.text

    def _repr_html_(self) -> str:
        return f"<pre>{escape(self.text)}</pre>"


class Workspace:
    def __init__(self, folder: Path, kind: str, pool: Pool) -> None:
        self.folder, self.pool, self._kind = folder, pool, kind
        self.outcomes: Outcomes = {}
        self.notes: list[str] = []
        """Warnings about the study itself."""

    def run(self, scenarios: Mapping[str, Layers]) -> dict[str, Results]:
        """The runs that finished."""
        outcomes = run_all(scenarios, self.folder / "runs", self.pool)
        self.outcomes |= outcomes
        return {label: found for label, found in outcomes.items() if isinstance(found, Results)}

    def remembered(self, name: str, work: Callable[[], Any]) -> Any:
        """JSON that is worked out once per folder. `name` must tell its inputs apart."""
        path = self.folder / "cache" / f"{name}.json"
        try:
            return json.loads(path.read_bytes())
        except (OSError, ValueError):
            self.write(f"cache/{path.name}", json.dumps(value := work()))
            return value

    def rows(self) -> pd.DataFrame:
        """The main figures of every run so far, indexed by label."""

        def row(found: Results | str) -> dict[str, Any]:
            if isinstance(found, str):
                return dict.fromkeys(FIGURES) | {"folder": "", "error": found}
            figures = {name: found.summary[name] for name in FIGURES}
            return figures | {"folder": f"runs/{found.path.name}", "error": ""}

        table = pd.DataFrame(
            map(row, self.outcomes.values()), list(self.outcomes), [*FIGURES, "folder", "error"]
        )
        return table.astype(dict.fromkeys(FIGURES, float))

    def write(self, name: str, text: str) -> None:
        with layout.replacing(self.folder / name) as path:
            path.write_text(text, encoding="utf-8")

    def finish(self, table: pd.DataFrame, text: str, frontier: pd.DataFrame | None = None) -> Study:
        runs = {label: r for label, r in self.outcomes.items() if isinstance(r, Results)}
        failures = {label: why for label, why in self.outcomes.items() if isinstance(why, str)}
        folders = {label: f"runs/{results.path.name}" for label, results in runs.items()}
        self.write("table.csv", to_csv(table))
        self.write(layout.STUDY, _marker(self._kind, folders))
        if runs:
            write_report(runs, self.folder / layout.REPORT, frontier=frontier)
        return Study(
            self.folder.absolute(), table, runs, failures, (*self.notes, *_warnings(runs)), text
        )


@contextmanager
def workspace(
    kind: str, name: str, out: str | os.PathLike[str] | None, where: Where
) -> Iterator[Workspace]:
    """By default results/<name>-<kind>, the same each time, so that finished runs are found."""
    if unknown := where.keys() - Where.__annotations__.keys():
        raise TypeError(f"{kind}() got an unexpected keyword argument '{unknown.pop()}'")
    folder = Path("results", f"{name}-{kind}") if out is None else Path(out)
    with ExitStack() as stack:
        pool = Pool(stack, where.get("workers"), where.get("scheduler"), where.get("progress"))
        try:
            _claim(folder, kind)
            stack.callback(layout.lock(folder).release)
            space = Workspace(folder, kind, pool)
            if not (folder / layout.STUDY).exists():
                space.write(layout.STUDY, _marker(kind, {}))
            yield space
        except OSError as error:
            raise RunError(f"cannot write to {folder} ({error.strerror or error}).") from None
        except KeyboardInterrupt as error:
            error.add_note(
                f"The finished runs are in {folder}. The same command goes on from them."
            )
            raise


def _claim(folder: Path, kind: str) -> None:
    if layout.runs_of_study(folder) is not None:
        held = json.loads((folder / layout.STUDY).read_bytes()).get("study")
    else:
        held = "run" if layout.check_claim(folder, "resume") else kind
    if held != kind:
        raise InputError(f"{folder} holds a {held}, and no {kind}. Choose another output folder.")


def _marker(kind: str, runs: dict[str, str]) -> str:
    marker = {"format_version": layout.FORMAT_VERSION, "study": kind, "runs": runs}
    return json.dumps(marker, indent=2) + "\n"


def _warnings(runs: dict[str, Results]) -> tuple[str, ...]:
    """Each once, with the runs that it is about."""
    about: dict[str, list[str]] = {}
    for label, results in runs.items():
        for warning in results.summary["warnings"]:
            about.setdefault(warning, []).append(label)

    def named(labels: list[str]) -> str:
        more = f" and {len(labels) - 3} more" if len(labels) > 3 else ""
        return "every run" if len(labels) == len(runs) else "; ".join(labels[:3]) + more

    return tuple(f"{named(labels)}: {warning}" for warning, labels in about.items())
