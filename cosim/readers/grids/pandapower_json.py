"""Reads a net saved by `pandapower.to_json`, without letting it import what it likes."""

import copy
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandapower as pp
import pandas as pd

from cosim.errors import InputError, some_of

from ..text import read_text
from .empty_net import empty_net

# What tables of numbers need. pandapower imports any module that a file names.
_PANDAS_MODULES = {"pandas", "pandas.core.frame", "pandas.core.series", "pandas.core.indexes.base"}
_PLAIN_MODULES = {"builtins", "numpy"}
_DATA_MODULES = {"pandapower.auxiliary", *_PLAIN_MODULES, *_PANDAS_MODULES}
OBJECT_TABLES = (
    *("controller", "output_writer", "protection", "characteristic"),
    *("trafo_characteristic_spline", "shunt_characteristic_spline", "q_capability_characteristic"),
)
"""These hold Python objects, and a plain power flow reads none of them."""
CONTROLLERS_LEFT_OUT = (
    "The grid's pandapower controllers are not run. Taps and setpoints stay as they are saved."
)
_CURE = "Save the grid with pandapower.to_json."


def read_pandapower_json(path: Path, warnings: list[str] | None = None) -> pp.pandapowerNet:
    return _decoded(read_text(path), str(path), [] if warnings is None else warnings)


def storable_copy(net: pp.pandapowerNet, place: str, warnings: list[str]) -> pp.pandapowerNet:
    """The net as its JSON file would give it, so that a run's results can store all of it."""
    try:
        text = grid_json(net)
    except Exception as error:  # A net can hold anything.
        raise InputError(
            f"{place}: pandapower.to_json cannot store it ({error}). Remove what it names."
        ) from None
    if len(net.get("controller", ())):
        warnings.append(CONTROLLERS_LEFT_OUT)
    stored = _decoded(text, place, warnings)
    if "profiles" in net:  # Large, never stored, and only read.
        stored["profiles"] = net["profiles"]
    return stored


def grid_json(net: pp.pandapowerNet) -> str:
    """Its elements alone. pandapower supplies the empty tables again."""
    bare = copy.copy(net)
    for name, value in net.items():
        is_empty = isinstance(value, pd.DataFrame) and not len(value)
        if is_empty or name in ("profiles", *OBJECT_TABLES) or name.startswith(("_", "res_")):
            del bare[name]
    return pp.to_json(bare)


def _decoded(text: str, place: str, warnings: list[str]) -> pp.pandapowerNet:
    try:
        document = json.loads(text)
        is_net = isinstance(document, dict) and document.get("_class") == "pandapowerNet"
        if not is_net or not isinstance(tables := document.get("_object"), dict):
            raise InputError(f"{place}: not a pandapower net. {_CURE}")
        if any(_modules_named(tables.get("controller"), below=True)):
            warnings.append(CONTROLLERS_LEFT_OUT)
        for table in OBJECT_TABLES:
            tables.pop(table, None)
        foreign = sorted(set(_modules_named(document)) - _DATA_MODULES)
    except json.JSONDecodeError as error:
        raise InputError(f"{place}, line {error.lineno}: not JSON ({error.msg}). {_CURE}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{place}: not a pandapower net. {_CURE}") from None
    if foreign:
        raise InputError(
            f"{place}: opening it would import {some_of(foreign)}. Remove the Python objects "
            "from the net."
        )
    if tables.get("format_version") == pp.__format_version__:
        # Decoding some sixty empty tables takes longer than a small grid's whole day.
        document["_object"] = {name: t for name, t in tables.items() if not _has_no_rows(t)}
    try:
        return pp.from_json_string(
            json.dumps(document), convert=True, empty_dict_like_object=empty_net()
        )
    except Exception as error:  # pandapower raises whatever a damaged table leads to.
        raise InputError(f"{place}: pandapower cannot open it ({error}). {_CURE}") from None


def _has_no_rows(table: Any) -> bool:
    return isinstance(table, dict) and str(table.get("_object")).endswith('"index":[],"data":[]}')


def _modules_named(value: Any, below: bool = False) -> Iterator[str]:
    """`below` leaves out the module of the value itself."""
    if isinstance(value, dict):
        module, inner = str(value.get("_module")), value.get("_object")
        if "_module" in value and not below:
            yield f"{module}.{inner}" if value.get("_class") == "function" else module
        if isinstance(inner, str):  # A table is JSON inside a string.
            try:
                yield from _modules_named(json.loads(inner))
            except json.JSONDecodeError:
                # pandas reads more than strict JSON, and takes other text for a file's path.
                if module not in _PLAIN_MODULES:
                    yield f"whatever its unreadable {value.get('_class')} names"
        value = list(value.values())
    if isinstance(value, list):
        for item in value:
            if isinstance(item, dict | list):
                yield from _modules_named(item)
