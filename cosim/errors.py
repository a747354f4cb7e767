"""The errors users see, and the helpers that word them."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches


class CosimError(Exception):
    """Base of every error that is meant to be read, not debugged."""


class InputError(CosimError):
    """Bad input. Each entry of `problems` names a file, a place in it and a cure."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return self.problems[0]
        return "\n  - ".join([f"{len(self.problems)} problems", *self.problems])


class RunError(CosimError):
    """A run or a plan that could not finish."""


class PluginError(RunError):
    """A controller or policy raised, or returned something unusable."""


class Problems:
    """Gathers mistakes, so that the user gets them all in one list."""

    def __init__(self) -> None:
        self.found: list[str] = []

    def add(self, problem: str) -> None:
        self.found.append(problem)

    @contextmanager
    def collect(self, place: str = "") -> Iterator[None]:
        """Note an `InputError` of the block, with `place` before it, and carry on."""
        try:
            yield
        except InputError as error:
            self.found += [f"{place}: {text}" if place else text for text in error.problems]

    def raise_if_any(self) -> None:
        if self.found:
            raise InputError(*self.found)


def closest(word: str, options: Iterable[str]) -> str | None:
    """The option that `word` is probably a misspelling of."""
    by_folded = {option.casefold(): option for option in options}
    matches = get_close_matches(word.casefold(), by_folded, n=1)
    return by_folded[matches[0]] if matches else None


def suggestion(word: str, options: Iterable[str]) -> str:
    """A sentence that offers the closest option, or else lists them."""
    options = list(options)
    match = closest(word, options)
    return f"Did you mean '{match}'?" if match else f"Choose from: {some_of(options, 12)}."


def some_of(items: Sequence[object], most: int = 5) -> str:
    """The first few items, and a count of the rest."""
    text = ", ".join(str(item) for item in items[:most])
    return text if len(items) <= most else f"{text} and {len(items) - most} more"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"
