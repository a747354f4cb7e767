"""What an unfinished run needs to go on, and the check that it is still the same run."""

import json
from pathlib import Path
from typing import Any

from cosim.errors import InputError, some_of

from . import folder as layout


def checkpoint_path(folder: Path, days: int) -> Path:
    return folder / layout.CHECKPOINTS / f"after-day-{days}.json"


def read_checkpoint(folder: Path, days: int) -> dict[str, Any]:
    """By role: the state of its host, with the plug-in's under `plugin`."""
    states = _read_json(checkpoint_path(folder, days))
    if states.get("coupled") or not all(states.get("roles", {None: None}).values()):
        raise InputError(
            f"{folder} was coupled to other simulators, whose state is not stored. Run it again "
            "with --overwrite."
        )
    for role, state in states["roles"].items():
        if lost := state["plugin"]["lost"]:
            raise InputError(
                f"{folder} cannot resume: the {role} plug-in keeps {some_of(lost)} in a form that "
                "cannot be stored. Give it get_state and set_state, and run it again."
            )
    return states["roles"]


def changes_since(folder: Path, provenance: dict[str, Any]) -> list[str]:
    """Refuses other inputs. Gives a warning if the packages have changed."""
    stored = _read_json(folder / layout.PROVENANCE)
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
        raise InputError(f"{path} is missing or damaged. Start again with --overwrite.") from None
