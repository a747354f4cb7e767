"""Stacks a scenario on its bases and under its overrides, and remembers who said what."""

import os
import tomllib
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from cosim import builtin
from cosim.errors import InputError, Problems, closest
from cosim.plugins.finding import KEY_OF, names, split_file
from cosim.readers.text import read_text

from .settings import FROM_GRID, KEYS, SECTIONS

# The keys that name files, each with the words that are not paths.
PATH_KEYS: dict[str, tuple[str, ...]] = {
    "grid.source": builtin.FEEDERS,
    "pv.plants": (FROM_GRID,),
    "pv.weather": (),
    "pv.profile": (FROM_GRID,),
    "load.profile": (FROM_GRID,),
    "forecast.weather": (),
    "forecast.pv_profile": (),
    "forecast.load_profile": (),
}
# TOML cannot unset a key, so changing one of these drops the inherited keys it makes void.
_SUPERSEDES = {
    "pv.weather": ("pv.profile",),
    "pv.profile": ("pv.weather",),
    "forecast.method": (
        *("forecast.weather", "forecast.pv_profile", "forecast.load_profile"),
        "forecast.probabilities",
    ),
    "forecast.weather": ("forecast.pv_profile", "forecast.probabilities"),
    "forecast.pv_profile": ("forecast.weather",),
    "day_ahead.controller": ("day_ahead.open_lines",),
}
PLUGIN_KEYS = tuple(f"{role}.{key}" for role, key in KEY_OF.items())


@dataclass(frozen=True)
class Entry:
    value: Any
    origin: str
    folder: Path
    is_optional: bool = False
    """An option from before the plug-in was chosen. It counts only if the plug-in takes it."""


@dataclass(frozen=True)
class Layers:
    name: str
    origin: str
    entries: dict[str, Entry]
    """By dotted key, with absolute paths."""
    base_problems: list[str]


ScenarioSource = str | os.PathLike[str] | Mapping[str, Any] | Layers
"""A built-in name, a TOML file, or what such a file would hold."""


def stack(
    scenario: ScenarioSource, overrides: Mapping[str, Any], days: int | None = None
) -> Layers:
    """An override of None restores the key's default."""
    overrides = {**overrides, **({} if days is None else {"time.days": days})}
    if isinstance(scenario, Layers):
        entries = _overlay(scenario.entries, overrides, "override", Path.cwd())
        return replace(scenario, entries=entries)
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
    if not (folder / reference).is_file() and reference.strip().casefold() in shipped:
        reference = reference.strip().casefold()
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
    own = {"base" if str(key).casefold() == "base" else key: v for key, v in document.items()}
    entries = {}
    if "base" in own:
        with bases.collect(f"{origin}: base"):
            entries = _from_file(str(own.pop("base")), folder, above, bases)
    return _overlay(entries, own, origin, folder)


def _overlay(
    below: dict[str, Entry], layer: Mapping[str, Any], origin: str, folder: Path
) -> dict[str, Entry]:
    own: dict[str, Entry] = {}
    for key, value in _dotted(layer):
        key = _in_lower_case(key)
        if key in own and not _is_table(value):
            raise InputError(f"{origin}: {key} is given twice, in different letter case. Keep one.")
        outer, _, inner = key.rpartition(".")
        if outer in PATH_KEYS:
            key, value = outer, {inner: value}
        if key in PATH_KEYS and _is_table(value):
            value = {str(name).casefold(): inner for name, inner in value.items()}
            if "file" not in value:
                value = _as_table(own.get(key) or below.get(key)) | value
        own[key] = Entry(_plain(key, value, folder), origin, folder.absolute())
    changed = [key for key in own if key not in below or _differs(below[key], own[key])]
    void = {dropped for key in changed for dropped in _SUPERSEDES.get(key, ())}
    for section in (key.partition(".")[0] for key in own if key in PLUGIN_KEYS):
        options = (key for key in below if key.startswith(f"{section}.") and key not in KEYS)
        below = below | {key: replace(below[key], is_optional=True) for key in options}
    entries = {key: entry for key, entry in below.items() if key not in void} | own
    return {key: entry for key, entry in entries.items() if entry.value is not None}


def _in_lower_case(key: str) -> str:
    """A plug-in's own options keep their case."""
    section, dot, name = key.partition(".")
    folded = key.casefold()
    return folded if ".".join(folded.split(".")[:2]) in KEYS else section.casefold() + dot + name


def _differs(old: Entry, new: Entry) -> bool:
    return (
        not isinstance(new.value, str) or not isinstance(old.value, str) or old.value != new.value
    )


def _is_table(value: Any) -> bool:
    """A pandapower net is a mapping too."""
    return isinstance(value, Mapping) and not hasattr(value, "bus")


def _as_table(entry: Entry | None) -> dict[str, Any]:
    if entry and isinstance(entry.value, str):
        return {"file": entry.value}
    return dict(entry.value) if entry and _is_table(entry.value) else {}


def _dotted(layer: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for name, value in layer.items():
        if (
            isinstance(value, Mapping)
            and "." not in name
            and (value or name.casefold() in SECTIONS)
        ):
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
    if key in PATH_KEYS and _is_table(value) and "file" in value:
        return {**value, "file": _plain(key, value["file"], folder)}
    if not isinstance(value, str):
        return value
    if value.strip().casefold() in _words_of(key):
        return value.strip().casefold()
    if key in PLUGIN_KEYS and (parts := split_file(value)):
        return f"{_absolute(parts[0], folder)}:{parts[1]}"
    return _absolute(value, folder) if names_a_file(key, value) else value


def _words_of(key: str) -> Collection[str]:
    """The fixed words that a key takes, in any letter case."""
    if key in PLUGIN_KEYS:
        return names(list(KEY_OF)[PLUGIN_KEYS.index(key)])
    kinds = [KEYS[key].annotation, *get_args(KEYS[key].annotation)] if key in KEYS else []
    words = [word for kind in kinds if get_origin(kind) is Literal for word in get_args(kind)]
    return [*words, *PATH_KEYS.get(key, ())]


def names_a_file(key: str, value: str) -> bool:
    """One of the user's own, that is."""
    if key == "grid.source" and builtin.is_simbench_code(value):
        return False
    is_path = key in PATH_KEYS and value not in PATH_KEYS[key]
    return is_path and not value.startswith(builtin.DATA_PREFIX)


def _absolute(path: str, folder: Path) -> str:
    # Unlike pathlib, this leaves an unknown ~user alone, for the reader to report.
    return os.path.realpath(folder / os.path.expanduser(path))  # noqa: PTH111
