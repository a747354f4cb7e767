"""A plug-in's options are its constructor's arguments, checked against their annotations."""

import inspect
import json
from pathlib import Path
from typing import Any

import tomli_w
from pydantic import ConfigDict, PydanticUserError, TypeAdapter, ValidationError
from pydantic_core import PydanticSerializationError, to_jsonable_python

from cosim.errors import InputError

from .finding import OBJECT_PREFIX

_BY_NAME = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)


def parameters(plugin_class: type) -> dict[str, inspect.Parameter]:
    try:
        signature = inspect.signature(plugin_class, eval_str=True)
    except NameError:  # An annotation that exists for type checkers only.
        signature = inspect.signature(plugin_class)
    return {name: p for name, p in signature.parameters.items() if p.kind in _BY_NAME}


def checked(parameter: inspect.Parameter, value: Any, folder: Path) -> Any:
    """Without an annotation, the default's type counts. A path is relative to `folder`."""
    if isinstance(value, str) and value.startswith(OBJECT_PREFIX):
        raise InputError(f"'{value}' was a Python object. Pass it again in `overrides`.")
    kind = parameter.annotation
    if kind is parameter.empty or isinstance(kind, str):
        kind = {bool: bool, int: float, float: float, str: str}.get(type(parameter.default), Any)
        if isinstance(value, int) and kind is float and not isinstance(value, bool):
            return value
    if kind is Any:
        return value
    shown = json.dumps(value, default=storable, ensure_ascii=False)
    try:
        # As JSON, so that strict checking still lets a list be a tuple, and text a path.
        adapter: Any = TypeAdapter(list[kind], config=ConfigDict(allow_inf_nan=False))  # type: ignore[valid-type]
        (result,) = adapter.validate_json(f"[{shown}]", strict=True)
    except PydanticUserError:
        return value  # No TOML value has this type, so it came from Python.
    except ValidationError as error:
        reason = error.errors()[0]["msg"].removeprefix("Input ").removeprefix("Value error, ")
        raise InputError(f"{shown} is not valid. It {reason}.") from None
    return _anchored(result, folder)


def _anchored(value: Any, folder: Path) -> Any:
    if type(value) in (list, tuple):
        return type(value)(_anchored(item, folder) for item in value)
    if type(value) is dict:
        return {key: _anchored(item, folder) for key, item in value.items()}
    return (folder / value).absolute() if isinstance(value, Path) else value


def storable(value: Any) -> Any:
    """The value as a scenario file can hold it, or else the name of its type."""
    if value is None:
        return None
    try:
        plain = to_jsonable_python(value.tolist() if hasattr(value, "tolist") else value)
        tomli_w.dumps({"value": plain})
    except (PydanticSerializationError, TypeError, ValueError):
        return OBJECT_PREFIX + type(value).__name__
    return plain
