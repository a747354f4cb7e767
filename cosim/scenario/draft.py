"""Checks a scenario's keys, and keeps going after a mistake so that all are found."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, get_args

from pydantic import ValidationError

from cosim.errors import Problems, closest, suggestion

from .layers import Layers
from .settings import KEYS, SECTIONS, Settings


class Draft:
    """Settings in which every bad key has fallen back to its default and is marked as bad."""

    def __init__(self, layers: Layers) -> None:
        self._layers = layers
        self._bad: set[str] = set()
        self.problems = Problems()
        for problem in layers.base_problems:
            self._bad.add("base")
            self.problems.add(problem)
        self.settings = self._validated()
        self._check_combinations()

    def set_time(self, **keys: Any) -> None:
        time = self.settings.time.model_copy(update=keys)
        self.settings = self.settings.model_copy(update={"time": time})

    def sound(self, *keys: str) -> bool:
        """Whether later checks can rely on these keys. One mistake should not cause a second."""
        return self._bad.isdisjoint(("base", *keys))

    def refuse(self, key: str, problem: str) -> None:
        self._bad.add(key)
        self.problems.add(f"{self._place(key)}: {problem}")

    @contextmanager
    def checking(self, key: str) -> Iterator[None]:
        """Lay the block's `InputError` to this key."""
        before = len(self.problems.found)
        with self.problems.collect(self._place(key)):
            yield
        if len(self.problems.found) > before:
            self._bad.add(key)

    def _place(self, key: str) -> str:
        entry = self._layers.entries.get(key)
        return f"{entry.origin if entry else self._layers.origin}: {key}"

    def _validated(self) -> Settings:
        sections: dict[str, dict[str, Any]] = {section: {} for section in SECTIONS}
        for key, entry in self._layers.entries.items():
            if key not in KEYS:
                self._refuse_unknown(key)
                continue
            section, name = key.split(".")
            try:
                SECTIONS[section].model_validate({name: entry.value})
                sections[section][name] = entry.value
            except ValidationError as error:
                shown = json.dumps(entry.value, default=str, ensure_ascii=False)
                self.refuse(key, f"{shown} {_what_is_wrong(key, entry.value, error)}")
        return Settings.model_validate(sections)

    def _refuse_unknown(self, key: str) -> None:
        section, _, name = key.rpartition(".")
        if key == "base":
            self.refuse(key, "this cannot be overridden. Set it in a scenario file.")
            return
        if key in SECTIONS:
            self.refuse(key, f"this is a section. Put its keys under [{key}].")
            return
        near_section = closest(section, SECTIONS)
        siblings = [known.split(".")[1] for known in KEYS if known.startswith(f"{near_section}.")]
        same_name = [known for known in KEYS if known.endswith(f".{name}")]
        if name not in siblings and same_name:
            meant = same_name
        elif match := closest(name, siblings):
            meant = [f"{near_section}.{match}"]
        else:
            meant = [match] if not siblings and (match := closest(key, ["base", *KEYS])) else []
        self._bad.update(meant)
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
        for name in ("latitude", "longitude"):
            expect(
                s.pv.weather is None or getattr(s.pv, name) is not None,
                f"pv.{name}",
                "missing. pv.weather needs it to place the sun.",
            )
        from_file = s.forecast.method == "file"
        for name in ("pv_profile", "load_profile"):
            expect(
                from_file == (getattr(s.forecast, name) is not None),
                f"forecast.{name}",
                'missing. forecast.method = "file" needs it.'
                if from_file
                else 'is read only with forecast.method = "file". Set that, or remove this key.',
                "forecast.method",
            )
        if (probabilities := s.forecast.probabilities) is not None:
            expect(
                from_file,
                "forecast.probabilities",
                'is read only with forecast.method = "file". Set that, or remove this key.',
                "forecast.method",
            )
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
    if detail["type"] == "value_error":
        return str(detail["ctx"]["error"])
    if detail["type"] == "literal_error":
        options = get_args(KEYS[key].annotation)
        return f"is not an option. {suggestion(str(value), options)}"
    return f"is not valid. It {detail['msg'].removeprefix('Input ')}."
