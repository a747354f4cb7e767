"""Opens a table file of any kind. Its content shows the kind, whatever its name."""

import csv
import io
import json
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime, time, timedelta
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cosim.errors import InputError, some_of

from ..source import Source, setting
from ..text import LEGACY_ENCODING, decode, encoding_of, read_bytes, require_size
from .sheet import HEAD_ROWS, Finder, Sheet, best_header, require_shape

_DELIMITERS = ",;\t|"
_FENCE = re.compile(r"^```\w*$", re.MULTILINE)
_JSON = re.compile(r'\s*(\{\s*["}]|\[\s*[{\[\]])')


def open_sheet(source: Source, finders: Sequence[Finder], wanted: str) -> tuple[Sheet, int]:
    """The cells, and which row is the header. `wanted` words what `finders` look for."""
    raw = read_bytes(source.path)
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise source.error("this is an old .xls or a locked workbook. Save it as .xlsx or CSV.")
    if raw.startswith(b"PK\x03\x04"):
        with _as_a("workbook", source):
            sheet = _workbook(source, raw, finders)
    elif raw.startswith(b"PAR1"):
        with _as_a("Parquet file", source):
            sheet = _parquet(source, raw)
    elif _JSON.match(text := _text(source, raw)):
        sheet = _records(source, text)
    else:
        sheet = _delimited(source, text, finders)
    if isinstance(source.layout.table, str) and not sheet.form.startswith("Excel"):
        raise source.error("table names a sheet, but this is no workbook. Remove that key.")
    if not (found := best_header([sheet.rows(HEAD_ROWS)], finders)):
        raise source.error(
            f"found no header with {wanted} and others beside it. Name the columns in the first "
            "row, and separate them with commas, semicolons or tabs."
        )
    return sheet, found[0]


@contextmanager
def _as_a(kind: str, source: Source) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles and other parts that hold no values.
            yield
    except InputError:
        raise
    except Exception as error:  # On a damaged file these libraries raise errors of any type.
        raise source.error(
            f"not a readable {kind} ({error}). Unpack it if it is an archive, or save it again."
        ) from None


def _text(source: Source, raw: bytes) -> str:
    encoding = encoding_of(raw, source.layout.encoding)
    example = setting('encoding = "cp1250"')
    text = decode(
        source.path, raw, encoding, f"Save it as UTF-8, or name its code page: {example}."
    )
    if encoding == LEGACY_ENCODING and source.layout.encoding is None:
        source.warn(f"not UTF-8, so read as Windows-1252. If names look wrong, set {example}.")
    return _FENCE.sub("", text) if "```" in text else text


def _delimited(source: Source, text: str, finders: Sequence[Finder]) -> Sheet:
    require_shape(source, text.count("\n"), 1)
    declared = re.match(r'"?sep=(.)', text, re.IGNORECASE)
    delimiters = _DELIMITERS + (declared[1] if declared and declared[1] not in '" ' else "")
    lines = list(islice(filter(str.strip, io.StringIO(text)), HEAD_ROWS))
    heads = [[_split(line, mark) for line in lines] for mark in delimiters]
    found = best_header(heads, finders)
    best = min(found, key=lambda i: (found[i], -len(heads[i][found[i]])), default=0)
    return Sheet.of_rows(source, "CSV", _rows(source, text, delimiters[best]), delimiters[best])


def _split(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:  # With the wrong delimiter, a long row is one oversized cell.
        return []


def _rows(source: Source, text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            # An open quote swallows the rest of the file, which would pass for its last cell.
            if reader.line_num > line and row[-1].endswith("\n") and text.endswith(row[-1]):
                raise csv.Error("a quote is never closed")
            if any(map(str.strip, row)):
                yield line, row
            line = reader.line_num + 1
    except csv.Error as error:
        raise source.error(f"{error}. Check its quotes.", line) from None


def _workbook(source: Source, raw: bytes, finders: Sequence[Finder]) -> Sheet:
    import openpyxl  # Slow to import, and seldom needed.

    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        require_size(source.path, sum(part.file_size for part in archive.infolist()), "unpacks to")
    sheets = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True).worksheets

    def rows(sheet: Any) -> Iterator[tuple[int, list[str]]]:
        sheet.reset_dimensions()  # Some programs write wrong ones, which would cut the data off.
        for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
            require_shape(source, line, len(values))
            if any(map(str.strip, cells := list(map(_cell, values)))):
                yield line, cells

    if (wanted := source.layout.table) is None:
        sheets = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
        heads = [[cells for _, cells in islice(rows(sheet), HEAD_ROWS)] for sheet in sheets]
        fitting = [i for i, head in enumerate(heads) if best_header([head], finders)]
        chosen = [sheets[i] for i in fitting] or sheets[:1]
    else:
        chosen = [
            sheet
            for number, sheet in enumerate(sheets, 1)
            if wanted == number or str(wanted).casefold() == sheet.title.casefold()
        ]
    if len(chosen) != 1:
        titles = [f'"{sheet.title}"' for sheet in chosen or sheets]
        raise source.error(
            f"its sheets are {some_of(titles, 12)}. Choose one: {setting(f'table = {titles[0]}')}."
        )
    return Sheet.of_rows(source, f"Excel sheet '{chosen[0].title}'", rows(chosen[0]))


def _cell(value: object) -> str:
    if isinstance(value, datetime):
        # Spreadsheets keep times as fractions of a day, so 10:00 can come as 09:59:59.999.
        stamp = (value + timedelta(seconds=0.5)).replace(microsecond=0)
        return str(stamp.date() if stamp.time() == time() else stamp)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return "" if value is None else str(value)


def _parquet(source: Source, raw: bytes) -> Sheet:
    import pyarrow.parquet as pq  # Slow to import, and seldom needed.

    meta = pq.read_metadata(pa.BufferReader(raw))
    require_shape(source, meta.num_rows, meta.num_columns)
    size_bytes = sum(meta.row_group(i).total_byte_size for i in range(meta.num_row_groups))
    require_size(source.path, size_bytes, "unpacks to")
    # Repeated text is stored once, so it is measured before it is spelled out.
    names = meta.schema.to_arrow_schema().names
    table = pq.ParquetFile(pa.BufferReader(raw), read_dictionary=meta.schema.names).read()
    for chunk in (chunk for column in table.columns for chunk in column.chunks):
        if pa.types.is_dictionary(chunk.type):
            lengths = pc.binary_length(chunk.dictionary.cast(pa.string()))
            size_bytes += pc.sum(lengths.take(chunk.indices)).as_py() or 0
    require_size(source.path, size_bytes, "unpacks to")

    columns = []
    for name, column in zip(names, table.columns, strict=True):
        cells = pc.utf8_trim_whitespace(column.cast(pa.string())).fill_null("")
        header = name.strip()
        if name.startswith("__index_level_"):  # pandas' unnamed index: times, or row numbers.
            header = "index" if pa.types.is_temporal(column.type) else ""
        columns.append(pa.concat_arrays([pa.array([header]), *cells.chunks]))
    lines = np.arange(table.num_rows + 1)
    return Sheet(source, "Parquet", columns, lines, np.full(len(lines), len(columns)))


def _records(source: Source, text: str) -> Sheet:
    """A list of records, alone or under one key, as Solcast sends it."""
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise source.error(f"not valid JSON ({error}). Download it again.") from None
    lists = [
        value
        for value in (document.values() if isinstance(document, dict) else [document])
        if isinstance(value, list) and value and all(isinstance(item, dict) for item in value)
    ]
    if len(lists) != 1:
        raise source.error(
            'JSON must hold one list of records, as in {"forecasts": [{"period_end": ...}]}. '
            "Download the data as CSV instead."
        )
    header = list(dict.fromkeys(key for record in lists[0] for key in record))
    require_shape(source, len(lists[0]), len(header))
    rows = [header, *([_cell(record.get(key)) for key in header] for record in lists[0])]
    try:
        return Sheet.of_rows(source, "JSON", enumerate(rows))
    except UnicodeError:
        raise source.error("it holds broken \\u escapes. Download it again.") from None
