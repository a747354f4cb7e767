"""Stacks a scenario on its bases and under its overrides, and remembers who said what."""

import os
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cosim import builtin
from cosim.errors import InputError, Problems, closest
from cosim.readers.text import read_text

from .settings import FROM_GRID, SECTIONS

ScenarioSource = str | os.PathLike[str] | Mapping[str, Any]
"""A built-in name, a TOML file, or what such a file would hold."""

# The keys that name files, each with the words that are not paths.
_PATH_KEYS: dict[str, tuple[str, ...]] = {
    "grid.source": builtin.FEEDERS,
    "pv.plants": (FROM_GRID,),
    "pv.weather": (),
    "pv.profile": (),
    "load.profile": (),
    "forecast.pv_profile": (),
    "forecast.load_profile": (),
}
# TOML cannot unset a key, so changing one of these drops the inherited keys it makes void.
_SUPERSEDES = {
    "pv.weather": ("pv.profile",),
    "pv.profile": ("pv.weather",),
    "forecast.method": ("forecast.pv_profile", "forecast.load_profile", "forecast.probabilities"),
    "day_ahead.controller": ("day_ahead.open_lines",),
}


@dataclass(frozen=True)
class Entry:
    value: Any
    origin: str


@dataclass(frozen=True)
class Layers:
    name: str
    origin: str
    entries: dict[str, Entry]
    """By dotted key, with absolute paths."""
    base_problems: list[str]


def stack(scenario: ScenarioSource, overrides: Mapping[str, Any]) -> Layers:
    bases = Problems()
    if isinstance(scenario, Mapping):
        name = origin = "scenario"
        entries = _on_its_base(scenario, origin, Path.cwd(), (), bases)
    else:
        origin = os.fspath(scenario)
        name, entries = Path(origin).stem, _from_file(origin, Path(), (), bases)
    return Layers(name, origin, _overlay(entries, overrides, "override", Path.cwd()), bases.found)


def _from_file(
    reference: str, folder: Path, above: tuple[Path, ...], bases: Problems
) -> dict[str, Entry]:
    shipped = builtin.scenarios()
    path = shipped.get(reference, folder / reference)
    if not path.suffix and not path.is_file():
        match = closest(reference, shipped)
        cure = f"Did you mean '{match}'?" if match else "`cosim list` shows the built-in ones."
        raise InputError(f"'{reference}' is neither a built-in scenario nor a file. {cure}")
    if path.resolve() in above:
        raise InputError(f"{path} is its own base. Remove one `base` of the circle.")
    origin = reference if reference in shipped else str(path)
    try:
        document = tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f'{origin}: {error}. Write TOML: each key once, as key = value, with text in "quotes".'
        ) from None
    return _on_its_base(document, origin, path.parent, (*above, path.resolve()), bases)


def _on_its_base(
    document: Mapping[str, Any], origin: str, folder: Path, above: tuple[Path, ...], bases: Problems
) -> dict[str, Entry]:
    own = dict(document)
    entries = {}
    if "base" in own:
        with bases.collect(f"{origin}: base"):
            entries = _from_file(str(own.pop("base")), folder, above, bases)
    return _overlay(entries, own, origin, folder)


def _overlay(
    below: dict[str, Entry], layer: Mapping[str, Any], origin: str, folder: Path
) -> dict[str, Entry]:
    own = {key: Entry(_plain(key, value, folder), origin) for key, value in _dotted(layer)}
    void = {
        dropped
        for key, entry in own.items()
        if key not in below or below[key].value != entry.value
        for dropped in _SUPERSEDES.get(key, ())
    }
    return {key: entry for key, entry in below.items() if key not in void} | own


def _dotted(layer: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for name, value in layer.items():
        if isinstance(value, Mapping) and (value or name in SECTIONS):
            yield from ((f"{name}.{key}", inner) for key, inner in value.items())
        else:
            yield name, value


def _plain(key: str, value: Any, folder: Path) -> Any:
    """The value as TOML would give it, since Python callers pass tuples, paths and NumPy."""
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    elif isinstance(value, tuple):
        value = list(value)
    elif hasattr(value, "tolist"):
        value = value.tolist()
    is_path = key in _PATH_KEYS and isinstance(value, str) and value not in _PATH_KEYS[key]
    if is_path and not value.startswith(builtin.DATA_PREFIX):
        # Unlike pathlib, this leaves an unknown ~user alone, for the reader to report.
        return os.path.realpath(folder / os.path.expanduser(value))  # noqa: PTH111
    return value
