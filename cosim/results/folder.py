"""The results folder's layout, and the rules for claiming one."""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any, Literal

from filelock import BaseFileLock, FileLock, Timeout

from cosim.errors import InputError

FORMAT_VERSION = 1
SUMMARY, SCENARIO, PROVENANCE = "summary.json", "scenario.toml", "provenance.json"
GRID, REPORT, CHECKPOINTS, LOCK = "grid.json", "report.html", "checkpoint", ".lock"
STUDY = "study.json"
"""Marks a study's folder, and lists its runs."""
CSV_TABLES = ("days", "plant_days", "plant_totals", "branches")
"""Each is one `<name>.csv`."""
STEP_TABLES = ("plants", "loads", "buses", "steps", "injections", "records")
"""Each is a folder `<name>.parquet`, with a `<date>.parquet` per day."""

Claim = Literal["new", "overwrite", "resume"]
"""What may happen to an earlier run in the folder."""


def default_folder(name: str, newest: bool = False) -> Path:
    """The first free one of results/<name>, results/<name>-2 and so on, or the last that is not."""
    folder = taken = Path("results", name)
    for number in count(2):
        if not folder.exists():
            break
        taken, folder = folder, Path("results", f"{name}-{number}")
    return taken if newest else folder


def lock(folder: Path) -> BaseFileLock:
    """The system drops the lock with its process, so a killed run leaves none behind."""
    folder.mkdir(parents=True, exist_ok=True)
    held = FileLock(folder / LOCK, thread_local=False)
    try:
        held.acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"another run is writing to {folder}. Wait for it, or choose another output folder."
        ) from None
    return held


def check_claim(folder: Path, claim: Claim) -> bool:
    """Whether the folder holds a run. Refuses one that holds anything else."""
    try:
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        is_empty = nearest != folder or (
            folder.is_dir() and not any(map(_counts, folder.iterdir()))
        )
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}. Choose another output folder.") from None
    if not nearest.is_dir():
        raise InputError(f"{nearest} is a file. Choose another output folder.")
    if is_empty:
        return False
    try:
        read_summary(folder)
    except InputError:
        if claim == "overwrite" and all((folder / n).is_file() for n in (LOCK, PROVENANCE)):
            return True  # A run whose summary is damaged.
        raise InputError(
            f"{folder} holds other files. Choose an empty or new output folder."
        ) from None
    if claim == "new":
        raise InputError(
            f"{folder} holds an earlier run. Choose another output folder, go on with --resume, or "
            "replace it with --overwrite (resume=True and overwrite=True in Python)."
        )
    return True


def _counts(path: Path) -> bool:
    """A run that was killed at its very start leaves only these."""
    return path.name not in (LOCK, f".{SUMMARY}.partial")


def clear_tables(folder: Path) -> None:
    """Remove an earlier run's tables. Files that the user added beside them stay."""
    for name in (REPORT, *(f"{name}.csv" for name in CSV_TABLES)):
        (folder / name).unlink(missing_ok=True)
    shutil.rmtree(folder / CHECKPOINTS, ignore_errors=True)
    for name in STEP_TABLES:
        if (folder / f"{name}.parquet").exists():
            shutil.rmtree(folder / f"{name}.parquet")


def read_summary(folder: Path) -> dict[str, Any]:
    path = folder / SUMMARY
    try:
        summary = json.loads(path.read_bytes())
    except OSError:
        raise InputError(f"{folder} has no {SUMMARY}. Name a folder that a run wrote.") from None
    except ValueError:
        summary = None
    if not isinstance(summary, dict) or not all(
        isinstance(summary.get(key), int) for key in ("format_version", "days")
    ):
        raise InputError(f"{path} is damaged, or not from a run. Run the scenario again.")
    return summary


def runs_of_study(folder: Path) -> dict[str, Path] | None:
    """The run folders of a study's last table, by label. None if this is no study."""
    try:
        runs = json.loads((folder / STUDY).read_bytes())["runs"]
        return {label: folder / path for label, path in runs.items()}
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Gives a path to write to. It becomes `path` only once the writing has succeeded."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.partial")  # Parquet readers skip hidden files.
    try:
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
