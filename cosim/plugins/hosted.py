"""A plug-in in a run: every call is guarded, and every answer checked."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime
from typing import Any, TypeVar

import numpy as np

from cosim.errors import CosimError, InputError, PluginError
from cosim.grid.feeder import Feeder

from .finding import METHOD_OF, Role, own_traceback
from .memory import Memory
from .plain_data import NotPlainError, from_json, to_json

Request = TypeVar("Request")
Answer = TypeVar("Answer")
When = datetime | str

_TITLES = {
    "day_ahead": "day-ahead controller",
    "real_time": "real-time controller",
    "fairness": "weight policy",
}


class BadAnswerError(Exception):
    """Completes "it returned ..."."""


class Plugin:
    def __init__(self, role: Role, name: str, instance: Any, feeder: Feeder) -> None:
        self.role, self.name, self.instance = role, name, instance
        if not callable(getattr(instance, METHOD_OF[role], None)):
            raise InputError(
                f"{name} is no {_TITLES[role]}. Give it a method {METHOD_OF[role]}(self, request)."
            )
        if hasattr(instance, "get_state") != hasattr(instance, "set_state"):
            raise InputError(f"{name} has one of get_state and set_state. Give it both.")
        if hasattr(instance, "start"):
            with starting(name):
                instance.start(feeder)
        self.max_rounds: int | None = self._setting("max_rounds", int, 1, 1000)
        self.disparity_mw = float(self._setting("disparity_mw", float, 0, 1e9) or 0)
        self._memory = None if hasattr(instance, "get_state") else Memory(instance, feeder)

    def ask(self, request: Request, when: When, check: Callable[[Any, Request], Answer]) -> Answer:
        with self._guarded(when):
            answer = getattr(self.instance, METHOD_OF[self.role])(request)
        try:
            return check(answer, request)
        except BadAnswerError as error:
            raise PluginError(f"{self._blame(when)}: it returned {error}") from None
        except (TypeError, ValueError) as error:
            raise PluginError(f"{self._blame(when)}: its answer is unusable ({error}).") from None

    def state(self, when: When) -> dict[str, Any]:
        if self._memory:
            return self._memory.state()
        with self._guarded(when):
            value = self.instance.get_state()
        try:
            return {"own": to_json(value), "lost": []}
        except NotPlainError as error:
            raise PluginError(
                f"{self._blame(when)}: get_state returned a {error}. Return numbers, text, "
                "arrays, lists and dictionaries."
            ) from None

    def restore(self, state: dict[str, Any], when: When) -> None:
        with self._guarded(when):
            if "own" in state:
                self.instance.set_state(from_json(state["own"]))
            for name, value in state.get("attributes", {}).items():
                object.__setattr__(self.instance, name, from_json(value))

    def _setting(self, name: str, kind: type, least: float, most: float) -> Any:
        value = getattr(self.instance, name, None)
        is_number = isinstance(value, int | np.integer) or (
            kind is float and isinstance(value, float)
        )
        if value is not None and not (is_number and least <= value <= most):
            raise InputError(
                f"{self.name}.{name} is {value!r}. Give {'an int' if kind is int else 'a number'} "
                f"from {least:g} to {most:g}."
            )
        return value if value is None else kind(value)

    def _blame(self, when: When) -> str:
        at = when if isinstance(when, str) else f"at {when:%Y-%m-%d %H:%M %Z}"
        return f"the {_TITLES[self.role]} {self.name} failed {at}"

    @contextmanager
    def _guarded(self, when: When) -> Iterator[None]:
        try:
            yield
        except CosimError as error:
            raise PluginError(f"{self._blame(when)}: {error}") from None
        except (Exception, SystemExit) as error:
            raise PluginError(f"{self._blame(when)}.\n{own_traceback(error)}") from error


@contextmanager
def starting(name: str) -> Iterator[None]:
    """Before a run, whatever a plug-in raises is bad input."""
    try:
        yield
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(f"{name} could not start.\n{own_traceback(error)}") from None
