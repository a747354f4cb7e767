"""The results folder's layout, and the rules for claiming one."""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any

from cosim.errors import InputError

FORMAT_VERSION = 1
SUMMARY, SCENARIO = "summary.json", "scenario.toml"
DAY_TABLES = ("days", "plant_days")
"""Each is one `<name>.csv`."""
STEP_TABLES = ("plants", "loads", "buses", "steps")
"""Each is a folder `<name>.parquet`, with a `<date>.parquet` per day."""


def unused_folder(name: str) -> Path:
    """results/<name>, or results/<name>-2 and so on if that is taken."""
    folders = (Path("results", name if n == 1 else f"{name}-{n}") for n in count(1))
    return next(folder for folder in folders if not folder.exists())


def check_claim(folder: Path, overwrite: bool) -> None:
    """Refuse a folder that holds anything, unless it is an old run and may be replaced."""
    try:
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        is_empty = nearest != folder or (folder.is_dir() and not any(folder.iterdir()))
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}. Choose another output folder.") from None
    if not nearest.is_dir():
        raise InputError(f"{nearest} is a file. Choose another output folder.")
    if is_empty:
        return
    try:
        read_summary(folder)
    except InputError:
        raise InputError(
            f"{folder} holds other files. Choose an empty or new output folder."
        ) from None
    if not overwrite:
        raise InputError(
            f"{folder} holds an earlier run. Choose another output folder, or replace that run "
            "with --overwrite (overwrite=True in Python)."
        )


def clear_tables(folder: Path) -> None:
    """Remove an earlier run's tables. Files that the user added beside them stay."""
    for name in DAY_TABLES:
        (folder / f"{name}.csv").unlink(missing_ok=True)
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
