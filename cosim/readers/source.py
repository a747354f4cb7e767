"""A file being read, with what the scenario says about it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

from cosim import builtin
from cosim.errors import InputError

from .layout import Layout


@dataclass(frozen=True)
class Source:
    path: Path
    layout: Layout
    warnings: list[str]

    @classmethod
    def of(cls, value: str | Layout, warnings: list[str]) -> Self:
        layout = Layout(file=value) if isinstance(value, str) else value
        return cls(builtin.data_path(layout.file), layout, warnings)

    def warn(self, text: str) -> None:
        """By the file's name alone, since warnings are stored with results that get passed on."""
        if (warning := f"{self.path.name}: {text}") not in self.warnings:
            self.warnings.append(warning)

    def error(self, text: str, line: int | None = None) -> InputError:
        place = "" if line is None else f", line {line}"
        return InputError(f"{self.path}{place}: {text}")

    def refuse_keys(self, kind: str, *keys: str) -> None:
        """A key that would have no effect is a mistake."""
        if given := [key for key in keys if getattr(self.layout, key) is not None]:
            raise self.error(f"{' and '.join(given)} cannot apply to {kind}. Remove that.")


def setting(keys: str) -> str:
    """How a cure shows layout keys: as they stand in the scenario, in place of the path."""
    return f"{{ file = ..., {keys} }}"
