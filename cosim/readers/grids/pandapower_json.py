"""Reads a net saved by `pandapower.to_json`, without letting it import what it likes."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandapower as pp

from cosim.errors import InputError, some_of

from ..text import read_text

# What tables of numbers need. pandapower imports any module that a file names.
_PANDAS_MODULES = {"pandas", "pandas.core.frame", "pandas.core.series", "pandas.core.indexes.base"}
_DATA_MODULES = {"builtins", "numpy", "pandapower.auxiliary", *_PANDAS_MODULES}
# These hold Python objects, and a plain power flow reads none of them.
_UNUSED_TABLES = ("controller", "output_writer", "protection")


def read_pandapower_json(path: Path) -> pp.pandapowerNet:
    cure = "Save the grid with pandapower.to_json."
    try:
        document = json.loads(read_text(path))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not JSON ({error.msg}). {cure}") from None
    is_net = isinstance(document, dict) and document.get("_class") == "pandapowerNet"
    if not is_net or not isinstance(document.get("_object"), dict):
        raise InputError(f"{path}: not a pandapower net. {cure}")
    for table in _UNUSED_TABLES:
        document["_object"].pop(table, None)
    foreign = sorted(set(_modules_named(document)) - _DATA_MODULES)
    if foreign:
        raise InputError(
            f"{path}: opening it would import {some_of(foreign)}. Remove the Python objects "
            "from the net and save it again."
        )
    try:
        return pp.from_json_string(json.dumps(document), convert=True)
    except Exception as error:  # pandapower raises whatever a damaged table leads to.
        raise InputError(f"{path}: pandapower cannot open it ({error}). {cure}") from None


def _modules_named(value: Any) -> Iterator[str]:
    if isinstance(value, dict):
        if "_module" in value:
            yield str(value["_module"])
        inner = value.get("_object")
        if isinstance(inner, str):  # A table is JSON inside a string.
            try:
                yield from _modules_named(json.loads(inner))
            except json.JSONDecodeError:
                # pandas reads more than strict JSON, and takes other text for a file's path.
                if value.get("_module") not in ("builtins", "numpy"):
                    yield f"whatever its unreadable {value.get('_class')} names"
        value = list(value.values())
    if isinstance(value, list):
        for item in value:
            yield from _modules_named(item)
