"""The one way in for tables: delimited text, as people and spreadsheets save it."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path

import numpy as np

from cosim.arrays import Floats, Mask
from cosim.errors import InputError, closest, some_of

from .text import read_text

_DELIMITERS = ",;\t|"
_HEADER_WITHIN_ROWS = 30
_MISSING = {"", "na", "n/a", "#n/a", "nan", "null"}
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d{1,2})?", re.ASCII | re.IGNORECASE)
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


@dataclass(frozen=True)
class Table:
    """Cells as trimmed text, under column names in lower case."""

    path: Path
    delimiter: str
    columns: dict[str, list[str]]
    lines: list[int]

    def place(self, row: int) -> str:
        return f"{self.path}, line {self.lines[row]}"

    def require(self, needed: Sequence[str]) -> None:
        problems = []
        for name in needed:
            if name not in self.columns:
                match = closest(name, set(self.columns) - set(needed))
                cure = f"Rename '{match}' if it holds that." if match else "Add it."
                problems.append(f"{self.path}: there is no column '{name}'. {cure}")
        if problems:
            raise InputError(*problems)

    def numbers(self, name: str) -> Floats:
        """A column's values. An empty cell is NaN."""
        cells = [cell.replace("\N{MINUS SIGN}", "-") for cell in self.columns[name]]
        missing = [cell.casefold() in _MISSING for cell in cells]
        numeric = [bool(_NUMBER.fullmatch(cell)) for cell in cells]
        self.refuse(
            name,
            ~(np.array(missing) | np.array(numeric)),
            "is not a number. Write it without units or thousands separators.",
        )
        if not self._has_decimal_commas:
            self.refuse(
                name,
                np.array(["," in cell for cell in cells]),
                "may hold a decimal comma or a thousands separator. Use decimal points only.",
            )
        if self._may_have_thousands_points:
            self.refuse(
                name,
                np.array(["." in cell for cell in cells]),
                "may hold a thousands separator. Remove it, or separate the columns with commas.",
            )
        texts = (
            "nan" if gap else c.replace(",", ".") for c, gap in zip(cells, missing, strict=True)
        )
        return np.array([float(text) for text in texts])

    def refuse(self, name: str, bad: Mask, reason: str) -> None:
        """Raise for the first bad cell of a column, and count the others."""
        rows = np.flatnonzero(bad)
        if rows.size:
            others = [self.lines[row] for row in rows[1:]]
            also = f" Likewise on line {some_of(others)}." if others else ""
            cell = self.columns[name][rows[0]]
            raise InputError(f"{self.place(rows[0])}: {name} '{cell}' {reason}{also}")

    @cached_property
    def _numbers(self) -> list[str]:
        return [
            cell for cells in self.columns.values() for cell in cells if _NUMBER.fullmatch(cell)
        ]

    @cached_property
    def _may_have_thousands_points(self) -> bool:
        pointed = (number for number in self._numbers if "." in number)
        return self.delimiter == ";" and all(map(_MAYBE_THOUSANDS.fullmatch, pointed))

    @cached_property
    def _has_decimal_commas(self) -> bool:
        numbers = self._numbers
        if any("." in number for number in numbers):
            return False
        return self.delimiter == ";" or any(
            "," in number and not _MAYBE_THOUSANDS.fullmatch(number) for number in numbers
        )


def read_table(path: Path, key: str) -> Table:
    """The header is the first row that has a cell named `key`; what stands above is skipped."""
    text = read_text(path)
    delimiter, header_line, header = _find_header(path, text, key)
    named = [name for name in header if name]
    repeated = sorted({name for name in named if named.count(name) > 1})
    if repeated:
        raise InputError(
            f"{path}, line {header_line}: column {some_of(repeated)} appears twice. Keep one."
        )

    last_named = header.index(named[-1])
    columns: dict[str, list[str]] = {name: [] for name in named}
    lines = []
    for line, cells in _rows(path, text, delimiter):
        if line <= header_line:
            continue
        if len(cells) <= last_named or any(cells[last_named + 1 :]):
            raise InputError(
                f"{path}, line {line}: {len(cells)} cells under a header of {last_named + 1}. "
                f"Give every row one cell per column, separated by {delimiter!r}."
            )
        lines.append(line)
        for name, cell in zip(header, cells, strict=False):
            if name:
                columns[name].append(cell)
    if not lines:
        raise InputError(f"{path}: there are no rows under the header. Add the data.")
    return Table(path, delimiter, columns, lines)


def _find_header(path: Path, text: str, key: str) -> tuple[str, int, list[str]]:
    found = []
    for delimiter in _DELIMITERS:
        for line, cells in islice(_rows(path, text, delimiter), _HEADER_WITHIN_ROWS):
            header = [cell.casefold() for cell in cells]
            if key in header and sum(map(bool, header)) > 1:
                found.append((delimiter, line, header))
                break
    if not found:
        raise InputError(
            f"{path}: found no header with a column '{key}' and others beside it. Name the "
            "columns in the first row, and separate them with commas, semicolons or tabs."
        )
    return min(found, key=lambda candidate: candidate[1])


def _rows(path: Path, text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if any(cells):
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}. Check its quotes.") from None
