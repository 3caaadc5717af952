"""CSV and its kin, plain or gzipped."""

import codecs
import csv
import gzip
import io
import re
from itertools import islice
from pathlib import Path
from typing import IO

import pyarrow as pa
import pyarrow.csv as arrow_csv

from helpers.data.reading.tables import (
    HEADER_SEARCH_ROWS,
    TEXT,
    RawTable,
    Recogniser,
    _best_header,
    _check_size,
    _from_rows,
)
from helpers.errors import InputError


def _open(path: Path, compressed: bool) -> IO[bytes]:
    return gzip.open(path) if compressed else path.open("rb")  # type: ignore[return-value]


def _assume_western(chunk: bytes) -> str:
    """Windows-1252, unless the bytes look like another script or like damaged UTF-8."""
    if found := re.search(rb"[\x80-\xff]{4}|\xc3[\xa0-\xbf]|[\x81\x8d\x8f\x90\x9d]", chunk):
        near = chunk[max(found.start() - 15, 0) : found.end() + 15]
        raise InputError(
            f"the text near {near!r} is neither sound "
            "UTF-8 nor Windows-1252. Save the file as UTF-8, or set `encoding` in the study."
        )
    return "cp1252"


def _survey(path: Path, compressed: bool, code_page: str | None) -> tuple[str, bool]:
    """The text's encoding, and whether its quotes pair up. Refuses an outsize file early."""
    with path.open("rb") as raw:
        file = gzip.GzipFile(fileobj=raw) if compressed else raw
        chunk = file.read(1 << 23)
        whole = path.stat().st_size / max(raw.tell(), 1)
        _check_size(chunk.count(b"\n") * whole, len(chunk) * whole)
        if chunk[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
            return "utf-16", False
        for encoding, high_bytes in (("utf-16-le", chunk[1:200:2]), ("utf-16-be", chunk[:200:2])):
            if high_bytes.count(0) > len(high_bytes) / 2:
                return encoding, False
        decoder, encoding = codecs.getincrementaldecoder("utf-8")(), "utf-8"
        quotes = size = 0
        while chunk:
            if b"\0" in chunk:
                raise InputError("this is not a text table. Save it as CSV, xlsx or Parquet.")
            quotes, size = quotes + (b'"' in chunk and chunk.count(b'"')), size + len(chunk)
            _check_size(0, size)
            following = file.read(1 << 23)
            try:
                decoder.decode(chunk, final=not following)
            except UnicodeDecodeError:
                encoding = code_page or _assume_western(chunk)
            chunk = following
    return encoding, quotes % 2 == 0


def _read_text(
    path: Path, compressed: bool, recognise: Recogniser, code_page: str | None
) -> RawTable:
    encoding, plain = _survey(path, compressed, code_page)
    decoding = "utf-8-sig" if encoding == "utf-8" else encoding
    with io.TextIOWrapper(_open(path, compressed), decoding, newline="") as text:
        lines = list(islice(iter(lambda: text.readline(100_000), ""), HEADER_SEARCH_ROWS))

    def split(line: str, delimiter: str) -> list[str]:
        return next(csv.reader([line], delimiter=delimiter), [])

    headers = {d: _best_header((split(line, d) for line in lines), recognise) for d in ",;\t|"}
    delimiter = max(headers, key=lambda d: headers[d])
    if headers[delimiter][0] < 0:
        raise InputError("the file is empty.")
    skip = 1 - headers[delimiter][1]
    header = split(lines[skip - 1], delimiter)
    if plain and (positions := recognise(header)):
        try:
            table = _read_fast(path, compressed, encoding, delimiter, skip, header, positions)
            return RawTable(header, table, [])
        except pa.ArrowInvalid:
            pass  # an irregular row: the slow reader can say which
    with io.TextIOWrapper(_open(path, compressed), decoding, newline="") as text:
        rows = csv.reader(islice(text, skip, None), delimiter=delimiter, strict=True)
        try:
            return _from_rows(header, rows, recognise)
        except csv.Error:
            line = rows.line_num + skip
            raise InputError(f'a quote (") on or before line {line} is unpaired. Fix it.') from None


def _read_fast(
    path: Path,
    compressed: bool,
    encoding: str,
    delimiter: str,
    skip: int,
    header: list[str],
    positions: dict[str, int],
) -> dict[str, pa.ChunkedArray]:
    names = [str(n) for n in range(len(header))]
    # Identifiers are all different, so a dictionary of them would save nothing.
    types = {str(n): pa.string() if name == "id" else TEXT for name, n in positions.items()}
    with pa.input_stream(path, "gzip" if compressed else None) as stream:
        table = arrow_csv.read_csv(
            stream,
            arrow_csv.ReadOptions(
                skip_rows=skip, column_names=names, encoding=encoding, block_size=1 << 23
            ),
            arrow_csv.ParseOptions(delimiter=delimiter, newlines_in_values=True),
            arrow_csv.ConvertOptions(column_types=types, include_columns=list(types)),
        )
    _check_size(table.num_rows, 0)
    return {name: table[str(n)] for name, n in positions.items()}
