"""A file's cells as trimmed text, before anything is known of their meaning."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cosim.arrays import Ints
from cosim.limits import MAX_CELLS, MAX_COLUMNS, MAX_STEPS

from ..source import Source
from ..text import fold

HEAD_ROWS = 100
"""The header must lie within so many rows that are not empty."""

Rows = list[list[str]]
Finder = Callable[[Rows], int | None]
"""Gives the header's position among the first rows, which are in lower case."""


@dataclass(frozen=True)
class Sheet:
    """Empty rows are left out, and short ones padded."""

    source: Source
    form: str
    columns: list[pa.Array]
    lines: Ints
    widths: Ints
    """How many cells each row had in the file."""
    delimiter: str = ""
    """Of a text file."""

    @classmethod
    def of_rows(
        cls,
        source: Source,
        form: str,
        rows: Iterable[tuple[int, Sequence[str]]],
        delimiter: str = "",
    ) -> Self:
        """`rows` come with their line numbers."""
        rows, lines, chunks, width = iter(rows), list[int](), [], 0
        # Python's strings take ten times the memory of Arrow's, so few are kept at once.
        while chunk := list(islice(rows, 500)):
            lines += [line for line, _ in chunk]
            width = max(width, *(len(cells) for _, cells in chunk))
            require_shape(source, len(lines), width)
            chunks.append(pa.array([cells for _, cells in chunk], pa.list_(pa.string())))
        nested = pa.chunked_array(chunks, pa.list_(pa.string())).combine_chunks()
        widths = pc.list_value_length(nested).to_numpy().astype(np.int64)
        cells = pa.concat_arrays([pc.utf8_trim_whitespace(nested.flatten()), pa.array([""])])
        starts, padding = np.cumsum(widths) - widths, len(cells) - 1
        columns = [cells.take(np.where(j < widths, starts + j, padding)) for j in range(width)]
        return cls(source, form, columns, np.array(lines, dtype=np.int64), widths, delimiter)

    def row(self, index: int) -> list[str]:
        return [fold(column[index].as_py()) for column in self.columns]

    def rows(self, count: int) -> Rows:
        """The first rows, in lower case."""
        heads = [column[:count].to_pylist() for column in self.columns]
        return [list(map(fold, row)) for row in zip(*heads, strict=True)]


def require_shape(source: Source, rows: int, columns: int) -> None:
    for count, limit, what in (
        (rows - HEAD_ROWS, MAX_STEPS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns, MAX_CELLS, "cells"),
    ):
        if count > limit:
            raise source.error(
                f"it has more than the limit of {limit:,} {what}. Keep only what the run needs."
            )


def best_header(heads: Sequence[Rows], finders: Sequence[Finder]) -> dict[int, int]:
    """The header's position in each head that the first successful finder accepts."""
    folded = [[list(map(fold, row)) for row in head] for head in heads]
    for finder in finders:
        found = {i: at for i, head in enumerate(folded) if (at := finder(head)) is not None}
        if found:
            return found
    return {}


def row_with(*names: str) -> Finder:
    """Finds the first row that has all these cells, and more than one."""
    wanted = set(map(fold, names))
    return lambda rows: next(
        (i for i, row in enumerate(rows) if wanted <= set(row) and sum(map(bool, row)) > 1), None
    )
