"""What ships with the package: scenarios, feeders and their data."""

import re
from importlib.resources import files
from pathlib import Path

FEEDERS = ("case33bw", "case69", "case118zh", "case123", "case141", "case533mt")
DATA_PREFIX = "builtin:"
"""Marks a shipped data file, so that a stored scenario runs on any machine."""


def scenarios() -> dict[str, Path]:
    """By name, from the smallest feeder to the largest."""
    paths = sorted(_folder().glob("*.toml"), key=lambda p: (len(p.stem.split("-")[0]), p.stem))
    return {path.stem: path for path in paths}


def data_path(reference: str) -> Path:
    """The file that a scenario's path key stands for."""
    if reference.startswith(DATA_PREFIX):
        return _folder() / "data" / reference.removeprefix(DATA_PREFIX)
    return Path(reference)


def is_simbench_code(source: str) -> bool:
    """By its form alone, such as 1-MV-rural--2-sw."""
    return bool(re.fullmatch(r"\d-[a-z_]+-[\w.]*-[\w.]*-\d-(no_)?sw", source, re.IGNORECASE))


def _folder() -> Path:
    return Path(str(files("cosim.scenarios")))
