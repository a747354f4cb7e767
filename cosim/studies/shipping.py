"""A run's input files to a worker that shares no disk with us, and its results back."""

import io
import json
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from cosim.plugins.finding import split_file
from cosim.results import folder as layout
from cosim.scenario.layers import PATH_KEYS, PLUGIN_KEYS, Entry, Layers, names_a_file
from cosim.scenario.settings import KEYS


def files_of(scenario: Layers) -> Iterator[tuple[str, str]]:
    """Each key that names a file of the user's, with that file. A missing one is left out."""
    for key, entry in scenario.entries.items():
        value = entry.value
        if key in PATH_KEYS and type(value) is dict:
            value = value.get("file")
        if not isinstance(value, str):
            continue
        if key in PLUGIN_KEYS and (parts := split_file(value)):
            value = parts[0]
        elif key in KEYS and not names_a_file(key, value):
            continue
        if (entry.folder / value).is_file():  # A plug-in's option may name one too.
            yield key, str(entry.folder / value)


def unpacked(
    scenario: Layers, files: dict[str, tuple[str, bytes]], folder: Path
) -> tuple[Layers, dict[str, str]]:
    """Writes the files, by key. Gives the scenario on those copies, and the original of each."""
    entries, originals = dict(scenario.entries), {}
    for key, (original, content) in files.items():
        copy = folder / key / original.replace("\\", "/").rpartition("/")[2]
        copy.parent.mkdir(parents=True)
        copy.write_bytes(content)
        originals[str(copy)] = original
        value: Any = entries[key].value
        if key in PLUGIN_KEYS:
            value = f"{copy}:{value.rpartition(':')[2]}"
        else:
            value = value | {"file": str(copy)} if isinstance(value, dict) else str(copy)
        entries[key] = Entry(value, entries[key].origin, folder)
    return replace(scenario, entries=entries), originals


def with_originals(text: str, originals: dict[str, str], quoted: bool = False) -> str:
    """In JSON and TOML a path is `quoted`, which doubles its backslashes."""
    for paths in originals.items():
        copy, original = (json.dumps(p, ensure_ascii=False)[1:-1] if quoted else p for p in paths)
        text = text.replace(copy, original)
    return text


def packed(folder: Path, originals: dict[str, str]) -> bytes:
    for name in (layout.SCENARIO, layout.SUMMARY):
        text = (folder / name).read_text("utf-8")
        (folder / name).write_text(with_originals(text, originals, quoted=True), "utf-8")
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for path in folder.rglob("[!.]*"):
            archive.write(path, path.relative_to(folder))
    return buffer.getvalue()


def receive(content: bytes, folder: Path) -> None:
    """The summary goes last, as in any run."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        archive.extractall(folder, [name for name in archive.namelist() if name != layout.SUMMARY])
        with layout.replacing(folder / layout.SUMMARY) as path:
            path.write_bytes(archive.read(layout.SUMMARY))
