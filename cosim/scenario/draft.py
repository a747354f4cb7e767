"""Checks a scenario's keys, and keeps going after a mistake so that all are found."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, get_args

from pydantic import ValidationError

from cosim.errors import Problems, closest, suggestion
from cosim.plugins.finding import KEY_OF, OBJECT_PREFIX
from cosim.readers.layout import Layout

from .layers import PATH_KEYS, PLUGIN_KEYS, Layers
from .settings import KEYS, SECTIONS, Settings


class Draft:
    """Settings in which every bad key has fallen back to its default and is marked as bad."""

    def __init__(self, layers: Layers) -> None:
        self._layers = layers
        self._bad: list[str] = []
        self.problems = Problems()
        self.objects: dict[str, Any] = {}
        """By key: the plug-ins and the net that were given as Python objects."""
        for problem in layers.base_problems:
            self._bad.append("base")
            self.problems.add(problem)
        self.settings = self._validated()
        self._check_combinations()

    def set(self, section: str, /, **keys: Any) -> None:
        changed = getattr(self.settings, section).model_copy(update=keys)
        self.settings = self.settings.model_copy(update={section: changed})

    def is_optional(self, key: str) -> bool:
        return self._layers.entries[key].is_optional

    def folder(self, key: str) -> Path:
        """What a relative path in this key is relative to."""
        entry = self._layers.entries.get(key)
        return entry.folder if entry else Path.cwd()

    def sound(self, *keys: str) -> bool:
        """Whether later checks can rely on these keys. One mistake should not cause a second."""
        return {"base", *keys}.isdisjoint(self._bad)

    def refuse(self, key: str, problem: str) -> None:
        self._bad.append(key)
        self.problems.add(f"{self._place(key)}: {problem}")

    @contextmanager
    def checking(self, key: str) -> Iterator[None]:
        """Lay the block's `InputError` to this key."""
        before = len(self.problems.found)
        with self.problems.collect(self._place(key)):
            yield
        if len(self.problems.found) > before:
            self._bad.append(key)

    def _place(self, key: str) -> str:
        entry = self._layers.entries.get(key)
        return f"{entry.origin if entry else self._layers.origin}: {key}"

    def _validated(self) -> Settings:
        sections: dict[str, dict[str, Any]] = {section: {} for section in SECTIONS}
        for key, entry in self._layers.entries.items():
            section, _, name = key.partition(".")
            if key not in KEYS and (section not in KEY_OF or not name.isidentifier()):
                self.refuse_unknown(key)
                continue
            value = entry.value
            if _is_object(key, value):
                self.objects[key] = value
                value = OBJECT_PREFIX + (value if isinstance(value, type) else type(value)).__name__
            try:
                SECTIONS[section].model_validate({name: value})
                sections[section][name] = value
            except ValidationError as error:
                if key in PATH_KEYS and key != "grid.source" and isinstance(value, dict):
                    self._refuse_layout(key, value)
                else:
                    self.refuse(key, f"{_shown(value)} {_what_is_wrong(key, value, error)}")
        return Settings.model_validate(sections)

    def _refuse_layout(self, key: str, table: dict[str, Any]) -> None:
        try:
            Layout.model_validate(table)
        except ValidationError as error:
            for detail in {found["loc"][:1]: found for found in error.errors()}.values():
                name = str(detail["loc"][0]) if detail["loc"] else ""
                if detail["type"] == "extra_forbidden":
                    problem = f"unknown key '{name}'. {suggestion(name, Layout.model_fields)}"
                elif detail["type"] == "missing":
                    problem = f"'{name}' is missing. Add it."
                else:
                    given = f"{name} = {_shown(table[name])}" if name else "this table"
                    problem = f"{given} {_reason(detail)}"
                self.refuse(key, problem)

    def refuse_unknown(self, key: str, options: Sequence[str] = ()) -> None:
        """`options` are further keys that its section takes."""
        section, _, name = key.rpartition(".")
        if key == "base":
            self.refuse(key, "this cannot be overridden. Set it in a scenario file.")
            return
        if key in SECTIONS:
            self.refuse(key, f"this is a section. Put its keys under [{key}].")
            return
        near_section = closest(section, SECTIONS)
        siblings = [known.split(".")[1] for known in KEYS if known.startswith(f"{near_section}.")]
        siblings += [option for option in options if option not in siblings]
        same_name = [known for known in KEYS if known.endswith(f".{name}")]
        if name not in siblings and same_name:
            meant = same_name
        elif match := closest(name, siblings):
            meant = [f"{near_section}.{match}"]
        else:
            meant = [match] if not siblings and (match := closest(key, ["base", *KEYS])) else []
        self._bad += meant
        if meant:
            cure = f"Did you mean {' or '.join(map(repr, meant))}?"
        elif siblings:
            cure = f"[{near_section}] has {', '.join(siblings)}."
        else:
            cure = f"The sections are {', '.join(SECTIONS)}."
        self.refuse(key, f"unknown key. {cure}")

    def _check_combinations(self) -> None:
        s = self.settings

        def expect(holds: bool, key: str, problem: str, *others: str) -> None:
            if not holds and self.sound(key, *others):
                self.refuse(key, problem)

        expect(
            s.grid.source is not None,
            "grid.source",
            'missing. Name a feeder, or start from a scenario with base = "case33".',
        )
        expect(
            s.grid.v_min_pu < s.grid.v_max_pu,
            "grid.v_min_pu",
            f"{s.grid.v_min_pu} is not below grid.v_max_pu, {s.grid.v_max_pu}. Lower it.",
            "grid.v_max_pu",
        )
        expect(
            s.day_ahead.step_minutes % s.time.step_minutes == 0,
            "day_ahead.step_minutes",
            f"must be a multiple of time.step_minutes, {s.time.step_minutes}.",
            "time.step_minutes",
        )
        expect(
            s.pv.weather is None or s.pv.profile is None,
            "pv.profile",
            "pv.weather is given too. Keep one of them.",
        )
        forecast_files = ("weather", "pv_profile", "load_profile")
        given = [name for name in (*forecast_files, "probabilities") if getattr(s.forecast, name)]
        for name in given:
            expect(
                s.forecast.method == "file",
                f"forecast.{name}",
                'is read only with forecast.method = "file". Set that, or remove this key.',
                "forecast.method",
            )
        expect(
            s.forecast.method != "file" or bool(given),
            "forecast.method",
            '"file" needs forecast.weather, forecast.pv_profile or forecast.load_profile.',
            *(f"forecast.{name}" for name in forecast_files),
        )
        expect(
            not (s.forecast.weather and s.forecast.pv_profile),
            "forecast.pv_profile",
            "forecast.weather is given too. Keep one of them.",
        )
        if (probabilities := s.forecast.probabilities) is not None:
            expect(
                abs(sum(probabilities) - 1) < 0.002,
                "forecast.probabilities",
                f"they add up to {sum(probabilities):g}. Make it 1.",
            )
        expect(
            s.day_ahead.open_lines is None or s.day_ahead.controller == "fixed",
            "day_ahead.open_lines",
            'is read only with day_ahead.controller = "fixed". Set that, or remove this key.',
            "day_ahead.controller",
        )


def _what_is_wrong(key: str, value: Any, error: ValidationError) -> str:
    if accepted := KEYS[key].description:
        return f"is not valid. Give {accepted}."
    detail = error.errors()[0]
    if detail["type"] == "literal_error":
        options = get_args(KEYS[key].annotation)
        return f"is not an option. {suggestion(str(value), options)}"
    return _reason(detail)


def _reason(detail: Any) -> str:
    if detail["type"] == "value_error":
        return str(detail["ctx"]["error"])
    return f"is not valid. It {detail['msg'].removeprefix('Input ')}."


def _shown(value: Any) -> str:
    return json.dumps(value, default=str, ensure_ascii=False)


def _is_object(key: str, value: Any) -> bool:
    if key == "grid.source":
        return hasattr(value, "bus")
    return key in PLUGIN_KEYS and not isinstance(value, str | int | float | list | dict)
