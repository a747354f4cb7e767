"""What a run was made from, in a form that shows whether two runs had the same inputs."""

import hashlib
import platform
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

from cosim import builtin
from cosim.plugins.finding import split_file
from cosim.scenario.layers import PLUGIN_KEYS, names_a_file
from cosim.scenario.settings import KEYS, Settings

_PACKAGES = (
    *("fair-cosim", "mosaik", "pandapower", "power-grid-model", "pvlib", "simbench"),
    *("numpy", "scipy", "pandas", "highspy", "daqp", "pyomo", "pyscipopt", "gurobipy"),
)


@cache
def package_versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for name in _PACKAGES:
        try:
            versions[name] = version(name)
        except PackageNotFoundError:
            continue
    return versions


def identity(settings: Settings) -> dict[str, Any]:
    """The keys that differ from their defaults, with each file's digest in place of its path.

    So inputs may move, and a release may add keys, without a run looking changed.
    """
    changed = settings.model_dump(mode="json", exclude_defaults=True, exclude_none=True)
    return {
        f"{section}.{name}": _by_content(f"{section}.{name}", value)
        for section, keys in changed.items()
        for name, value in keys.items()
    }


def digest(content: bytes) -> str:
    return f"sha256:{hashlib.sha256(content).hexdigest()}"


def _by_content(key: str, value: Any) -> Any:
    if isinstance(value, dict) and "file" in value:
        return value | {"file": _by_content(key, value["file"])}
    if isinstance(value, list):
        return [_by_content(key, item) for item in value]
    if not isinstance(value, str):
        return value
    if key in PLUGIN_KEYS and (parts := split_file(value)):
        return f"{_of_file(parts[0])}:{parts[1]}"
    is_file = names_a_file(key, value) or value.startswith(builtin.DATA_PREFIX)
    is_file |= key not in KEYS and Path(value).is_absolute()  # A plug-in's option.
    return _of_file(value) if is_file else value


def _of_file(reference: str) -> str:
    try:
        return digest(builtin.data_path(reference).read_bytes())
    except (OSError, ValueError):
        return reference  # An object's name, or a file whose reader will complain.
