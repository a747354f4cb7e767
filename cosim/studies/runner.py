"""Runs many scenarios into one study folder, and reuses those that are finished there."""

import hashlib
import json
import re
import shutil
import tempfile
import traceback
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import cloudpickle

from cosim.api import run
from cosim.errors import CosimError, InputError, RunError
from cosim.plugins.finding import KEY_OF, find
from cosim.plugins.memory import digest_of, fingerprint
from cosim.readers.grids.pandapower_json import grid_json
from cosim.results.provenance import digest, identity
from cosim.results.reader import Results
from cosim.scenario.draft import Draft
from cosim.scenario.layers import PLUGIN_KEYS, Layers

from . import shipping
from .pool import Pool

Outcomes = dict[str, Results | str]
"""By label: a run's results, or why it failed."""


def signature(scenario: Layers) -> str:
    """The same for the same inputs and release, wherever the files lie."""
    draft = Draft(scenario)
    files = {key: digest(Path(file).read_bytes()) for key, file in shipping.files_of(scenario)}
    if (net := draft.objects.get("grid.source")) is not None:
        files["grid.source"] = digest(
            grid_json(net).encode() + (fingerprint(net.get("profiles")) or b"")
        )
    for role, key in zip(KEY_OF, PLUGIN_KEYS, strict=True):
        with suppress(InputError):  # The run will say what is wrong.
            name = getattr(getattr(draft.settings, role), KEY_OF[role])
            files[role] = digest_of(
                draft.objects[key] if key in draft.objects else find(role, name)
            )
    parts = identity(draft.settings), files, draft.problems.found, version("fair-cosim")
    content = json.dumps(parts, sort_keys=True).encode()
    return hashlib.sha256(content).hexdigest()[:10]


def run_all(scenarios: Mapping[str, Layers], folder: Path, pool: Pool) -> Outcomes:
    """Each run has the folder `<label>-<signature>`, so a changed input never replaces a run."""
    found = {path.name.rpartition("-")[2]: path for path in folder.glob("*-*")}
    folders: dict[str, Path] = {}
    waiting: dict[Path, Layers] = {}
    for label, scenario in scenarios.items():
        mark, words = signature(scenario), re.sub(r"[^a-z0-9.]+", "-", label.lower())[:60]
        path = folders[label] = found.setdefault(mark, folder / f"{words.strip('-.')}-{mark}")
        if not _is_finished(path):
            waiting[path] = scenario

    @cache
    def content(file: str) -> Any:
        return pool.shared(Path(file).read_bytes())

    def task(path: Path, scenario: Layers) -> tuple[Any, ...]:
        # Pickled here, so that a class from the user's script or notebook goes by value.
        if pool.shares_our_disk:
            return cloudpickle.dumps(scenario), path.absolute()
        files = dict(shipping.files_of(scenario))
        return cloudpickle.dumps(scenario), json.dumps(files), *map(content, files.values())

    work: Any = _run_in_place if pool.shares_our_disk else _run_elsewhere
    paths, errors = list(waiting), {}
    for index, result in pool.each(work, [task(*item) for item in waiting.items()], "runs"):
        if isinstance(result, bytes):
            shutil.rmtree(paths[index], ignore_errors=True)
            shipping.receive(result, paths[index])
        elif result:
            errors[paths[index]] = str(result)
    return {label: errors.get(path) or Results(path) for label, path in folders.items()}


def _is_finished(folder: Path) -> bool:
    try:
        return bool(Results(folder).summary["complete"])
    except InputError:
        return False


def _run_in_place(pickled: bytes, folder: Path) -> str:
    """Why it failed, or nothing."""
    options: dict[str, Any] = {"report": False, "progress": False}
    try:
        try:
            run(cloudpickle.loads(pickled), folder, resume=True, **options)
        except InputError:
            if not folder.exists():
                raise
            run(cloudpickle.loads(pickled), folder, overwrite=True, **options)  # It cannot resume.
    except CosimError as error:
        return str(error)
    except Exception:  # One run's fault must not cost the others.
        return traceback.format_exc()
    return ""


def _run_elsewhere(pickled: bytes, paths: str, *contents: bytes) -> bytes | str:
    """The zipped results, or why it failed."""
    named = zip(json.loads(paths).items(), contents, strict=True)
    files = {key: (path, content) for (key, path), content in named}
    try:
        with tempfile.TemporaryDirectory() as scratch:
            scenario, originals = shipping.unpacked(
                cloudpickle.loads(pickled), files, Path(scratch)
            )
            if error := _run_in_place(cloudpickle.dumps(scenario), Path(scratch, "out")):
                return shipping.with_originals(error, originals)
            return shipping.packed(Path(scratch, "out"), originals)
    except OSError as error:
        raise RunError(f"a worker cannot write its scratch files ({error}).") from None
