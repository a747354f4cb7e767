"""A plug-in in a run: every call is guarded, and every answer checked."""

import hashlib
import inspect
import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import Any, TypeVar

from cosim.errors import CosimError, InputError, PluginError
from cosim.grid.feeder import Feeder

from .finding import METHOD_OF, Role, own_traceback
from .state import NotPlainError, fingerprint, from_json, to_json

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
        self._feeder = feeder
        if not callable(getattr(instance, METHOD_OF[role], None)):
            raise InputError(
                f"{name} is no {_TITLES[role]}. Give it a method {METHOD_OF[role]}(self, request)."
            )
        self.digest = self._digest()
        """Of its source file, and of the plain attributes that it came with."""
        if hasattr(instance, "start"):
            with starting(name):
                instance.start(feeder)
        self._at_start = {name: fingerprint(value) for name, value in self._objects().items()}

    def ask(self, request: Request, when: When, check: Callable[[Any, Request], Answer]) -> Answer:
        with self._guarded(when):
            answer = getattr(self.instance, METHOD_OF[self.role])(request)
        try:
            return check(answer, request)
        except BadAnswerError as error:
            raise PluginError(f"{self._blame(when)}: it returned {error}") from None

    def state(self, when: When) -> dict[str, Any]:
        """`lost` names the attributes that have changed, and are not plain data."""
        if hasattr(self.instance, "get_state"):
            with self._guarded(when):
                value = self.instance.get_state()
            try:
                return {"own": to_json(value), "lost": []}
            except NotPlainError as error:
                raise PluginError(
                    f"{self._blame(when)}: get_state returned a {error}. Return numbers, text, "
                    "arrays, lists and dictionaries."
                ) from None
        lost = [
            name
            for name, value in self._objects().items()
            if not self._at_start.get(name) or self._at_start[name] != fingerprint(value)
        ]
        return {"attributes": self._plain(), "lost": lost}

    def restore(self, state: dict[str, Any], when: When) -> None:
        with self._guarded(when):
            if "own" in state:
                self.instance.set_state(from_json(state["own"]))
            for name, value in state.get("attributes", {}).items():
                object.__setattr__(self.instance, name, from_json(value))

    def _attributes(self) -> dict[str, Any]:
        slots = [n for kind in type(self.instance).__mro__ for n in vars(kind).get("__slots__", ())]
        filled = [n for n in slots if not n.startswith("__") and hasattr(self.instance, n)]
        return getattr(self.instance, "__dict__", {}) | {
            name: getattr(self.instance, name) for name in filled
        }

    def _plain(self) -> dict[str, Any]:
        plain = {}
        for name, value in self._attributes().items():
            with suppress(NotPlainError):
                plain[name] = to_json(value)
        return plain

    def _objects(self) -> dict[str, Any]:
        if hasattr(self.instance, "get_state"):
            return {}
        plain, fixed = self._plain(), [self._feeder, *vars(self._feeder).values()]
        return {
            name: value
            for name, value in self._attributes().items()
            if name not in plain and not any(value is part for part in fixed)
        }

    def _digest(self) -> str:
        source = b""
        if not type(self.instance).__module__.startswith("cosim."):  # Ours go by the version.
            with suppress(TypeError, OSError):  # A notebook's class has no file.
                source = Path(inspect.getfile(type(self.instance))).read_bytes()
        return hashlib.sha256(source + json.dumps(self._plain()).encode()).hexdigest()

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
