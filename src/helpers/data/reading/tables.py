"""Any supported file as a table of text: CSV and its kin, gzip, xlsx and Parquet."""

import codecs
import csv
import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Callable, Iterable, Sequence
from itertools import islice
from pathlib import Path
from typing import IO, Any, NamedTuple

import pyarrow as pa
import pyarrow.csv as arrow_csv
import pyarrow.parquet as parquet
from python_calamine import CalamineError, CalamineWorkbook

from helpers.errors import InputError

MAX_ROWS, MAX_BYTES = 100_000_000, 16 * 2**30
MAX_SHEET_BYTES = 2**31
HEADER_SEARCH_ROWS = 50
TEXT = pa.dictionary(pa.int32(), pa.string())

# Given a row of cells, the position of each column that it names.
Recogniser = Callable[[Sequence[str]], dict[str, int]]


class RawTable(NamedTuple):
    header: list[str]
    columns: dict[str, pa.ChunkedArray]
    ragged: list[tuple[int, int]]  # (row, its number of cells), for rows that were set aside


def check_file_size(path: Path) -> None:
    """Refuse a file that is absent or past the limit, before anything reads it."""
    if not path.is_file():
        raise InputError(f"{path}: there is no such file. A study's paths are relative to it.")
    try:
        _check_size(0, path.stat().st_size)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def read_table(path: Path, recognise: Recogniser, code_page: str | None = None) -> RawTable:
    """Find the header, and read the columns that `recognise` picks from it.

    `code_page` is the encoding of text that is not Unicode.
    """
    check_file_size(path)
    try:
        with path.open("rb") as file:
            signature = file.read(4)
        if signature == b"PAR1":
            return _read_parquet(path, recognise)
        if signature in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
            return _read_workbook(path, recognise)
        return _read_text(path, signature[:2] == b"\x1f\x8b", recognise, code_page)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (
        OSError, EOFError, UnicodeError, zlib.error, zipfile.BadZipFile, csv.Error,
        pa.ArrowException, CalamineError,
    ) as error:  # fmt: skip
        raise InputError(
            f"{path}: the file cannot be read ({error}). It may be damaged or cut short; "
            "save it again as CSV, xlsx or Parquet."
        ) from None


def _check_size(rows: float, size: float, limit: int | None = None) -> None:
    limit = limit or MAX_BYTES
    if rows > MAX_ROWS or size > limit:
        raise InputError(
            f"the file is past the limit of {MAX_ROWS:,} rows or {limit // 2**30} GiB unpacked. "
            "Keep only the columns and dates that the study needs."
        )


def _best_header(rows: Iterable[Sequence[str]], recognise: Recogniser) -> tuple[int, int]:
    """How many columns the likeliest header names, and minus its position."""
    scores = ((len(recognise(row)), -n) for n, row in enumerate(rows) if any(map(str.strip, row)))
    return max(scores, default=(-1, 0))


def _read_parquet(path: Path, recognise: Recogniser) -> RawTable:
    file = parquet.ParquetFile(path)
    _check_size(file.metadata.num_rows, 0)
    header, columns = file.schema_arrow.names, {}
    for name, position in recognise(header).items():
        columns[name] = file.read([header[position]]).column(0).cast(pa.string())
    return RawTable(header, columns, [])


def _cell_text(cell: Any) -> str:
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def _read_workbook(path: Path, recognise: Recogniser) -> RawTable:
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            _check_size(0, sum(entry.file_size for entry in archive.infolist()), MAX_SHEET_BYTES)
    with path.open("rb") as file:
        book = CalamineWorkbook.from_filelike(file)
    sheets = {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}
    headers = {
        name: _best_header(([*map(_cell_text, r)] for r in rows[:HEADER_SEARCH_ROWS]), recognise)
        for name, rows in sheets.items()
    }
    best = max((score for score, _ in headers.values()), default=-1)
    chosen = [name for name, (score, _) in headers.items() if score == best]
    if best < 0:
        raise InputError("the workbook is empty.")
    if best > 0 and len(chosen) > 1:
        raise InputError(f"the sheets {chosen} all look like the data. Keep one, or join them.")
    rows = ([*map(_cell_text, row)] for row in sheets[chosen[0]][-headers[chosen[0]][1] :])
    return _from_rows(next(rows), rows, recognise)


def _from_rows(header: list[str], rows: Iterable[list[str]], recognise: Recogniser) -> RawTable:
    positions, ragged = recognise(header), []
    cells: dict[str, list[str]] = {name: [] for name in positions}
    width = max((n + 1 for n, cell in enumerate(header) if cell.strip()), default=0)
    for number, row in enumerate((row for row in rows if any(map(str.strip, row))), start=1):
        if len(row) < width or any(map(str.strip, row[len(header) :])):
            ragged.append((number, len(row)))
            continue
        for name, position in positions.items():
            cells[name].append(row[position])
    columns = {name: pa.chunked_array([values], pa.string()) for name, values in cells.items()}
    return RawTable(header, columns, ragged)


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
