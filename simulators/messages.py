"""Dataclasses of arrays, to and from the plain values that travel over connections."""

from typing import TypeVar

import numpy as np

from .base import Values

T = TypeVar("T")


def encode(value: object) -> Values:
    return {
        name: field.tolist() if isinstance(field, np.ndarray) else field
        for name, field in vars(value).items()
    }


def decode(kind: type[T], message: Values) -> T:
    fields = {
        name: tuple(field)
        if name in ("open_lines", "warnings", "curtailed_mwh")
        else np.array(field, dtype=float)
        for name, field in message.items()
        if isinstance(field, list | tuple)
    }
    return kind(**(message | fields))
