"""A table of text, whatever file it came from, and the limits on its size."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa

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
