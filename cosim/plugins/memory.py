"""What a plug-in holds: which of it can be stored, and whether the rest has changed."""

import hashlib
import json
import pickle
from collections import deque
from contextlib import suppress
from itertools import combinations
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

import numpy as np

from cosim.grid.feeder import Feeder

from .finding import HELPER_FILES
from .plain_data import NotPlainError, to_json

_MUTABLE = (list, dict, set, deque, np.ndarray)
_NOT_THEIRS = ("cosim.", "dataclasses", "typing", "abc")


class Memory:
    """Of a plug-in without `get_state`. Made once it has started."""

    def __init__(self, instance: Any, feeder: Feeder) -> None:
        self._instance, self._fixed = instance, [feeder, *vars(feeder).values()]
        self._at_start = {name: fingerprint(value) for name, value in self._objects().items()}

    def state(self) -> dict[str, Any]:
        """`lost` names what a resumed run would lack."""
        changed = [
            name
            for name, value in self._objects().items()
            if not self._at_start.get(name) or self._at_start[name] != fingerprint(value)
        ]
        return {"attributes": _plain_attributes(self._instance), "lost": changed + self._shared()}

    def _objects(self) -> dict[str, Any]:
        plain = _plain_attributes(self._instance)
        of_class = {
            name: value
            for kind in type(self._instance).__mro__
            for name, value in vars(kind).items()
            if isinstance(value, _MUTABLE) and not name.startswith("__")
        }
        return of_class | {
            name: value
            for name, value in _attributes(self._instance).items()
            if name not in plain and not any(value is part for part in self._fixed)
        }

    def _shared(self) -> list[str]:
        """Attributes that are views of each other would come back as separate copies."""

        def overlap(a: Any, b: Any) -> bool:
            if isinstance(a, np.ndarray) and isinstance(b, np.ndarray):
                return bool(a.flags.writeable and np.may_share_memory(a, b))
            return a is b

        own = {n: v for n, v in _attributes(self._instance).items() if isinstance(v, _MUTABLE)}
        return [f"{a} and {b}" for a, b in combinations(own, 2) if overlap(own[a], own[b])]


def _attributes(instance: Any) -> dict[str, Any]:
    slots = [name for kind in type(instance).__mro__ for name in vars(kind).get("__slots__", ())]
    filled = (name for name in slots if not name.startswith("__") and hasattr(instance, name))
    return getattr(instance, "__dict__", {}) | {name: getattr(instance, name) for name in filled}


def _plain_attributes(instance: Any) -> dict[str, Any]:
    plain = {}
    for name, value in _attributes(instance).items():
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
        plain = _plain_attributes(plugin)
        others = (value for name, value in _attributes(plugin).items() if name not in plain)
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
