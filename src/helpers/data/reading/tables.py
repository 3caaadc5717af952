"""A table of text, whatever file it came from, and the limits on its size."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow as pa

from helpers.data.reading.findings import Refusal, quoted
from helpers.data.reading.unnamed import UNNAMED
from helpers.errors import InputError

MAX_ROWS, MAX_BYTES, MAX_COLUMNS = 100_000_000, 16 * 2**30, 50_000
HEADER_SEARCH_ROWS = 50
SHEET = 10**9  # added to a row's number for each earlier sheet

# Given a row of cells, the position of each column that it names.
Recogniser = Callable[[Sequence[str]], dict[str, int]]


@dataclass
class RawTable:
    header: list[str]
    columns: dict[str, pa.ChunkedArray]
    numbers: np.ndarray  # each row's number, as its editor shows it
    uneven: dict[int, str] = field(default_factory=dict)  # by number: rows of the wrong length
    sheets: list[str] = field(default_factory=list)
    value_labels: dict[str, dict[str, str]] = field(default_factory=dict)  # by column and code

    def joined(self, other: "RawTable") -> "RawTable":
        """With the `other` rows of the same file among its own, in their order."""
        numbers = np.append(self.numbers, other.numbers)
        order, columns = numbers.argsort(kind="stable"), {}
        for name, column in self.columns.items():
            more = other.columns[name].cast(column.type)
            columns[name] = pa.chunked_array(column.chunks + more.chunks, column.type).take(order)
        return RawTable(self.header, columns, numbers[order], other.uneven)


def check_file_size(path: Path) -> None:
    """Refuse a file that is absent or past the limit, before anything reads it."""
    if not path.is_file():
        raise InputError(f"{path}: there is no such file. A study's paths are relative to it.")
    try:
        check_size(0, path.stat().st_size)
    except Refusal as error:
        raise InputError(f"{path}: {error}") from None


def check_size(rows: float, size: float, limit: int | None = None) -> None:
    limit = limit or MAX_BYTES
    if rows > MAX_ROWS or size > limit:
        raise Refusal(
            f"The file is past the limit of {MAX_ROWS:,} rows or {limit // 2**30} GiB unpacked. "
            "Keep only the columns and dates that the study needs."
        )


def best_header(rows: Iterable[Sequence[str]], recognise: Recogniser) -> tuple[int, int]:
    """How many columns the likeliest header names, and minus its position."""
    filled = ((n, row) for n, row in enumerate(rows) if any(map(str.strip, row)))
    known = ((n, row, sum(UNNAMED not in name for name in recognise(row))) for n, row in filled)
    scores = ((count, -n, min(len(row), 2)) for n, row, count in known)
    # Where no name is known, the header is the first row with more than one cell.
    return max(scores, key=lambda s: (s[0], s[2], s[1]), default=(-1, 0, 0))[:2]


def from_rows(
    header: list[str], rows: Iterable[tuple[int, list[str]]], recognise: Recogniser
) -> RawTable:
    """Gather numbered rows. One of the wrong length is padded or cut, and listed as `uneven`."""
    positions, uneven, numbers = recognise(header), {}, [np.zeros(0, np.int64)]
    chunks: dict[str, list[pa.Array]] = {name: [] for name in positions}
    width = max((n + 1 for n, cell in enumerate(header) if cell.strip()), default=0)

    def used(number: int, row: list[str]) -> list[str]:
        if len(row) < width or any(map(str.strip, row[len(header) :])):
            uneven[number] = f"{len(row)}: {quoted(', '.join(row[:4])[:200])}"
            row = row + [""] * width
        return [row[position] for position in positions.values()]

    filled = ((number, used(number, row)) for number, row in rows if any(map(str.strip, row)))
    while batch := list(islice(filled, 20_000)):
        numbers.append(np.array([number for number, _ in batch]))
        check_size(len(numbers) * len(batch), 0)
        for n, name in enumerate(positions):
            chunks[name].append(pa.array([row[n] for _, row in batch], pa.string()))
    columns = {name: pa.chunked_array(parts, pa.string()) for name, parts in chunks.items()}
    return RawTable(header, columns, np.concatenate(numbers), uneven)
