"""Plain data as JSON and back, so that a run can resume without executing anything stored."""

from collections import defaultdict, deque
from datetime import date, datetime
from typing import Any

import numpy as np
import pandas as pd

_SEQUENCES = {"list": list, "tuple": tuple, "set": set, "frozenset": frozenset}
_FACTORIES = {kind.__name__: kind for kind in (int, float, list, dict, set)}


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
