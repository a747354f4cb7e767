"""A plug-in's memory as JSON, so that a run can resume without executing anything stored."""

import hashlib
import json
import pickle
from collections import defaultdict, deque
from contextlib import suppress
from datetime import date, datetime
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

import numpy as np
import pandas as pd

from .finding import HELPER_FILES

_SEQUENCES = {"list": list, "tuple": tuple, "set": set, "frozenset": frozenset}
_FACTORIES = {kind.__name__: kind for kind in (int, float, list, dict, set)}
_NOT_THEIRS = ("cosim.", "dataclasses", "typing", "abc")


class NotPlainError(TypeError):
    pass


def to_json(value: Any) -> Any:
    """Anything but None, numbers and text becomes [kind, content]."""
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "biufU":
        kind = "array" if isinstance(value, np.ndarray) else "scalar"
        return [kind, [value.dtype.str, list(value.shape), value.ravel().tolist()]]
    if value is None or type(value) in (bool, int, float, str):
        return value
    if type(value) in _SEQUENCES.values():
        items = sorted(value, key=repr) if isinstance(value, set | frozenset) else value
        return [type(value).__name__, [to_json(item) for item in items]]
    if type(value) is dict:
        return ["dict", [[to_json(key), to_json(item)] for key, item in value.items()]]
    if type(value) is deque:
        return ["deque", [to_json(list(value)), value.maxlen]]
    if isinstance(value, np.random.Generator) and type(value.bit_generator) is np.random.PCG64:
        return ["generator", value.bit_generator.state]
    if type(value) in (date, datetime):
        return [type(value).__name__, value.isoformat()]
    if type(value) is defaultdict and value.default_factory in _FACTORIES.values():
        return ["defaultdict", [value.default_factory.__name__, to_json(dict(value))]]  # type: ignore[union-attr]
    if isinstance(value, pd.Timestamp) and value.tz:
        return ["time", [value.value, str(value.tz)]]
    raise NotPlainError(type(value).__name__)


def from_json(stored: Any) -> Any:
    if not isinstance(stored, list):
        return stored
    match stored:
        case ["array" | "scalar" as kind, [dtype, shape, items]]:
            array = np.array(items, dtype=dtype).reshape(shape)
            return array if kind == "array" else array[()]
        case ["dict", pairs]:
            return {from_json(key): from_json(item) for key, item in pairs}
        case ["deque", [items, longest]]:
            return deque(from_json(items), longest)
        case ["generator", state]:
            generator = np.random.default_rng()
            generator.bit_generator.state = state
            return generator
        case ["date", text]:
            return date.fromisoformat(text)
        case ["datetime", text]:
            return datetime.fromisoformat(text)
        case ["defaultdict", [factory, items]] if factory in _FACTORIES:
            return defaultdict(_FACTORIES[factory], from_json(items))
        case ["time", [nanoseconds, zone]]:
            return pd.Timestamp(nanoseconds, tz=zone)
        case [kind, items] if kind in _SEQUENCES:
            return _SEQUENCES[kind](map(from_json, items))
    raise ValueError("unknown kind of stored value")


def attributes(instance: Any) -> dict[str, Any]:
    slots = [name for kind in type(instance).__mro__ for name in vars(kind).get("__slots__", ())]
    filled = (name for name in slots if not name.startswith("__") and hasattr(instance, name))
    return getattr(instance, "__dict__", {}) | {name: getattr(instance, name) for name in filled}


def plain_attributes(instance: Any) -> dict[str, Any]:
    plain = {}
    for name, value in attributes(instance).items():
        with suppress(NotPlainError):
            plain[name] = to_json(value)
    return plain


def digest_of(plugin: Any) -> str:
    """Of a class's source files, and an object's attributes. Our own code goes by the version."""
    kind = plugin if isinstance(plugin, type) else type(plugin)
    parts = [kind.__qualname__.encode()]
    for method in (value for base in kind.__mro__ for value in vars(base).values()):
        if isinstance(method, FunctionType) and not str(method.__module__).startswith(_NOT_THEIRS):
            file, code = Path(method.__code__.co_filename), method.__code__
            # A notebook's class has no file.
            parts.append(file.read_bytes() if file.is_file() else _bytecode(code))
            parts += [
                Path(helper).read_bytes() for helper in method.__globals__.get(HELPER_FILES, ())
            ]
    if plugin is not kind:
        plain = plain_attributes(plugin)
        others = (value for name, value in attributes(plugin).items() if name not in plain)
        parts += [json.dumps(plain).encode(), *(fingerprint(value) or b"" for value in others)]
    return hashlib.sha256(b"".join(parts)).hexdigest()


def _bytecode(code: CodeType) -> bytes:
    constants = (_bytecode(c) if isinstance(c, CodeType) else c for c in code.co_consts)
    return repr((code.co_code, code.co_names, *constants)).encode()


def fingerprint(value: Any) -> bytes | None:
    """Shows whether an object has changed. The pickle is only hashed, never stored or loaded."""
    if isinstance(value, FunctionType):
        captured = [cell.cell_contents for cell in value.__closure__ or ()]
        return _bytecode(value.__code__) + (fingerprint(captured) or b"")
    try:
        return hashlib.sha256(pickle.dumps(value)).digest()
    except Exception:
        return None
