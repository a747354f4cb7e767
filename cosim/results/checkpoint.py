"""What an unfinished run needs to go on, and the checks that it is still the same run."""

import json
from pathlib import Path
from typing import Any

from cosim.errors import InputError, some_of

from . import folder as layout
from .provenance import digest

_START_AGAIN = "Start again with --overwrite."


def checkpoint_path(folder: Path, days: int) -> Path:
    return folder / layout.CHECKPOINTS / f"after-day-{days}.json"


def checkpoint_text(states: dict[str, Any], tables: dict[str, str]) -> str:
    """`states` are the hosts', by role. `tables` are the CSV files that a resumed run adds to."""
    contents = {name: text.encode() for name, text in tables.items()}
    body = {"roles": states, "tables": {n: [len(c), digest(c)] for n, c in contents.items()}}
    return json.dumps({"digest": digest(json.dumps(body).encode()), **body})


def read_checkpoint(folder: Path, days: int) -> tuple[dict[str, Any], dict[str, str]]:
    """What `checkpoint_text` was given."""
    path = checkpoint_path(folder, days)
    body = _read_json(path)
    if body.pop("digest", None) != digest(json.dumps(body).encode()):
        raise InputError(f"{path} is damaged. {_START_AGAIN}")
    tables = {}
    for name, (size, expected) in body["tables"].items():
        # A run that broke off may have written one day more.
        table = folder / f"{Path(name).name}.csv"
        content = table.read_bytes()[:size] if table.is_file() else b""
        if digest(content) != expected:
            raise InputError(f"{table} has changed since the run wrote it. {_START_AGAIN}")
        tables[name] = content.decode()
    for role, state in body["roles"].items():
        if lost := state["plugin"]["lost"]:
            raise InputError(
                f"{folder} cannot resume: the {role} plug-in keeps {some_of(lost)} in a form that "
                "cannot be stored. Give it get_state and set_state, and run it again."
            )
    return body["roles"], tables


def changes_since(folder: Path, provenance: dict[str, Any]) -> list[str]:
    """Refuses other inputs. Gives a warning if the packages have changed."""
    stored = _read_json(folder / layout.PROVENANCE)
    if stored.get("coupled"):
        raise InputError(
            f"{folder} was coupled to other simulators, whose state is not stored. {_START_AGAIN}"
        )
    old, new = stored.get("inputs", {}), provenance["inputs"]
    problems = [
        f"{folder} cannot resume: {_change(key, old.get(key), new.get(key))}. Undo that, or "
        "start again with --overwrite."
        for key in sorted(old.keys() | new.keys())
        if old.get(key) != new.get(key)
    ]
    if problems:
        raise InputError(*problems)
    versions = [
        f"{name} {now} in place of {before}"
        for name, before in stored.get("packages", {}).items()
        if (now := provenance["packages"].get(name, before)) != before
    ]
    return [f"The run was resumed with {some_of(versions)}."] if versions else []


def _change(key: str, old: Any, new: Any) -> str:
    if "sha256:" in f"{old}{new}":
        return f"the content of {key} has changed"
    was, now = ("the default" if value is None else json.dumps(value) for value in (old, new))
    return f"{key} was {was}, and is now {now}"


def _read_json(path: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(path.read_bytes()))
    except (OSError, ValueError, TypeError):
        raise InputError(f"{path} is missing or damaged. {_START_AGAIN}") from None
