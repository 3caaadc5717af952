"""CSV and its kin, plain or gzipped."""

import codecs
import csv
import gzip
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.csv as arrow_csv

from helpers.data.reading import tables
from helpers.data.reading.findings import Findings, Refusal
from helpers.data.reading.schema import IDS
from helpers.data.reading.tables import RawTable, Recogniser, check_size

MAX_LINE = 2**22
SEPARATORS = ",;\t|"
TEXT = pa.dictionary(pa.int32(), pa.string())
LONG_LINE = (
    "Line {:,} is past the limit of 4 MiB, or of {:,} cells. The file may not be a table, or may "
    "have lost its line ends. Save it again as CSV, with only the columns that the study needs."
)


class _Text(NamedTuple):
    path: Path
    compressed: bool
    encoding: str
    lines: int = 0  # 0 if they were not counted
    quotes: int = 0

    def read(self) -> Iterator[str]:
        decoding = "utf-8-sig" if self.encoding == "utf-8" else self.encoding
        raw = gzip.open(self.path) if self.compressed else self.path.open("rb")  # noqa: SIM115
        with io.TextIOWrapper(raw, decoding, newline="") as text:
            for number, line in enumerate(iter(lambda: text.readline(MAX_LINE + 1), ""), 1):
                is_long = len(line) > tables.MAX_COLUMNS  # a shorter line is not worth counting
                cells = max(map(line.count, SEPARATORS)) if is_long else 0
                if len(line) > MAX_LINE or cells > tables.MAX_COLUMNS:
                    raise Refusal(LONG_LINE.format(number, tables.MAX_COLUMNS))
                yield line


def assume_western(chunk: bytes) -> str:
    """Windows-1252, unless the bytes look like another script or like damaged UTF-8."""
    if found := re.search(rb"[\x80-\xff]{4}|\xc3[\xa0-\xbf]|[\x81\x8d\x8f\x90\x9d]", chunk):
        near = chunk[max(found.start() - 15, 0) : found.end() + 15]
        raise Refusal(
            f"The text near {near!r} is neither sound "
            "UTF-8 nor Windows-1252. Save the file as UTF-8, or set `encoding` in the study."
        )
    return "cp1252"


def _survey(path: Path, compressed: bool, code_page: str | None) -> _Text:
    """Find the encoding, and count lines and quotes. Refuses an outsize file or line early."""
    with path.open("rb") as raw:
        file = gzip.GzipFile(fileobj=raw) if compressed else raw
        chunk = file.read(MAX_LINE)
        whole = path.stat().st_size / max(raw.tell(), 1)
        check_size(chunk.count(b"\n") * whole, len(chunk) * whole)
        if chunk[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
            return _Text(path, compressed, "utf-16")
        for encoding, high_bytes in (("utf-16-le", chunk[1:200:2]), ("utf-16-be", chunk[:200:2])):
            if high_bytes.count(0) > len(high_bytes) / 2:
                return _Text(path, compressed, encoding)
        decoder, encoding = codecs.getincrementaldecoder("utf-8")(), "utf-8"
        lines = quotes = size = unended = 0
        while chunk:
            if b"\0" in chunk:
                raise Refusal("This is not a text table. Save it as CSV, xlsx or Parquet.")
            if len(chunk) + unended > MAX_LINE and not any(
                chunk.find(end, 0, MAX_LINE - unended + 1) >= 0 for end in (b"\n", b"\r")
            ):
                raise Refusal(LONG_LINE.format(lines + 1, tables.MAX_COLUMNS))
            unended = len(chunk) - 1 - max(chunk.rfind(b"\n"), chunk.rfind(b"\r"))
            codes = np.frombuffer(chunk, np.uint8)
            lines += int(np.count_nonzero(codes == ord("\n")))
            quotes += b'"' in chunk and int(np.count_nonzero(codes == ord('"')))
            check_size(0, size := size + len(chunk))
            following = file.read(MAX_LINE)
            try:
                decoder.decode(chunk, final=not following)
            except UnicodeDecodeError:
                encoding = code_page or assume_western(chunk)
            chunk = following
    return _Text(path, compressed, encoding, lines + bool(unended), quotes)


def _split(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line.rstrip("\r\n")], delimiter=delimiter), [])


class _StrayQuote(Exception):
    """A quote, opened on the line that this holds, has swallowed rows."""


def _records(text: _Text, delimiter: str, skip: int, width: int) -> Iterator[tuple[int, list[str]]]:
    """Rows with the number of their first line, where a quoted cell may hold line breaks."""
    held: list[str] = []
    number = skip + 1

    def is_row(line: str) -> bool:
        return line.count(delimiter) >= width - 1 and bool(re.search(r"\d\d", line))

    def lines() -> Iterator[str]:
        for line in islice(text.read(), skip, None):
            if width and held and is_row(held[0]) and is_row(line):
                raise _StrayQuote(number)
            held.append(line)
            yield line

    try:
        for row in csv.reader(lines(), delimiter=delimiter):
            yield number, row
            number += len(held)
            held.clear()
    except csv.Error:  # the cell has outgrown its limit
        raise _StrayQuote(number) from None


def read_text(path: Path, compressed: bool, recognise: Recogniser, found: Findings) -> RawTable:
    csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE))
    text = _survey(path, compressed, found.study.encoding)
    lines = list(islice(text.read(), tables.HEADER_SEARCH_ROWS))
    headers = {
        d: tables.best_header((_split(line, d) for line in lines), recognise) for d in SEPARATORS
    }
    delimiter = max(headers, key=lambda d: (headers[d][0], sum(line.count(d) for line in lines)))
    if headers[delimiter][0] < 0:
        raise Refusal("The file is empty.")
    skip = 1 - headers[delimiter][1]
    header = _split(lines[skip - 1], delimiter)
    if not (positions := recognise(header)):
        return tables.from_rows(header, [], recognise)
    if text.lines and text.quotes % 2 == 0:
        with suppress(pa.ArrowInvalid):  # an irregular row: the slow reader can say which
            table = _read_fast(text, delimiter, skip, len(header), positions)
            if not text.quotes or table.num_rows == text.lines - skip:
                columns = {name: table[str(n)] for name, n in positions.items()}
                return RawTable(header, columns, np.arange(table.num_rows) + skip + 1)
    if found.assume.line_breaks != "end_rows":
        width = 0 if found.assume.line_breaks else len(header)
        try:
            return tables.from_rows(header, _records(text, delimiter, skip, width), recognise)
        except _StrayQuote as stray:
            found.refuse(
                f'A quote (") opens on row {stray} and runs over lines that look like rows of '
                "their own. Remove it, or say what a line break means.",
                found.setting("line_breaks", "end_rows", "or in_cells, if they are one cell"),
            )
    rows = (_split(line, delimiter) for line in islice(text.read(), skip, None))
    return tables.from_rows(header, enumerate(rows, skip + 1), recognise)


def _read_fast(
    text: _Text, delimiter: str, skip: int, width: int, positions: dict[str, int]
) -> pa.Table:
    """A row for each line, empty ones included, so that their numbers are known."""
    names = [str(n) for n in range(width)]
    # Identifiers are all different, so a dictionary of them would save nothing.
    types = dict.fromkeys(map(str, positions.values()), TEXT)
    types |= {str(n): pa.string() for name, n in positions.items() if name in IDS}
    layout = arrow_csv.ReadOptions(skip_rows=skip, column_names=names, encoding=text.encoding)
    layout.block_size = 1 << 23
    parsing = arrow_csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False)
    parsing.newlines_in_values = bool(text.quotes)
    converting = arrow_csv.ConvertOptions(column_types=types, include_columns=list(types))
    with pa.input_stream(text.path, "gzip" if text.compressed else None) as stream:
        table = arrow_csv.read_csv(stream, layout, parsing, converting)
    check_size(table.num_rows, 0)
    return table
