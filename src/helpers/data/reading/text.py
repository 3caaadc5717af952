"""CSV and its kin."""

import csv
import logging
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.csv as arrow_csv
from bs4 import UnicodeDammit

from helpers.data.reading import tables
from helpers.data.reading.findings import Findings, Refusal
from helpers.data.reading.schema import IDS
from helpers.data.reading.tables import RawTable, Recogniser, check_size

MAX_LINE = 2**22
SEPARATORS = ",;\t|"
TEXT = pa.dictionary(pa.int32(), pa.string())
LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")
NOT_TEXT = (
    "It has NUL characters, so it is not plain text. Give the file its kind's ending, such as "
    ".xlsx, or save it again as CSV in UTF-8."
)
LONG_LINE = (
    f"A line is past the limit of 4 MiB, or of {tables.MAX_COLUMNS:,} cells. The file may not be a "
    "table, or may have lost its line ends. Save it again as CSV, with only the columns needed."
)


logging.getLogger("bs4.dammit").setLevel(logging.ERROR)  # it remarks on files that we then refuse


def decoded(content: bytes, code_page: str | None) -> str:
    encodings = ["utf-8", code_page or "cp1252"]
    return UnicodeDammit(content, user_encodings=encodings).unicode_markup or ""


def _split(line: str, delimiter: str) -> list[str]:
    csv.field_size_limit(max(csv.field_size_limit(), 2 * MAX_LINE))
    return next(csv.reader([line.rstrip("\r\n")], delimiter=delimiter), [])


def _opening(text: str, recognise: Recogniser) -> tuple[str, list[str]]:
    """The delimiter, and the lines down to the header."""
    lines = [each[0] for each in islice(LINE.finditer(text), tables.HEADER_SEARCH_ROWS)]
    for line in lines:
        if "\0" in line:
            raise Refusal(NOT_TEXT)
        if len(line) > MAX_LINE or max(map(line.count, SEPARATORS)) > tables.MAX_COLUMNS:
            raise Refusal(LONG_LINE)
    best = {
        d: tables.best_header((_split(each, d) for each in lines), recognise) for d in SEPARATORS
    }

    def evidence(delimiter: str) -> tuple[int, float]:
        """Lists within cells may have more of a separator, but not as many on every line."""
        counts = Counter(len(_split(line, delimiter)) - 1 for line in lines)
        return best[delimiter][0], max(
            (rows + n / 1e6 for n, rows in counts.items() if n), default=0
        )

    delimiter = max(best, key=evidence)
    if best[delimiter][0] < 0:
        raise Refusal("The file is empty.")
    return delimiter, lines[: 1 - best[delimiter][1]]


def _quoted(delimiter: str, within: str) -> re.Pattern[str]:
    """A cell that opens with a quote, and any quote that closes it before what is not `within`."""
    return re.compile(rf'(?<![^{delimiter}\r\n])"(?:{within}++|"")*+("?)')


def _swallowed(text: str, delimiter: str, width: int) -> Iterator[int]:
    """The line of each quote that runs from what looks like a row into another."""

    def is_row(line: str) -> bool:
        return line.count(delimiter) >= width - 1 and bool(re.search(r"\d\d", line))

    text = re.sub(r"\r\n?", "\n", text)
    for cell in _quoted(delimiter, '[^"]').finditer(text):
        if "\n" in cell[0]:
            start, end = text.rfind("\n", 0, cell.start()) + 1, text.find("\n", cell.end())
            first, *rest = text[start : end if end > 0 else None].split("\n")
            if is_row(first) and any(map(is_row, rest)):
                yield text.count("\n", 0, start) + 1


def _parse(
    text: str, delimiter: str, opening: list[str], recognise: Recogniser
) -> tuple[RawTable, int]:
    """The table, and how many rows the file has, with the empty ones."""
    header, uneven = _split(opening[-1], delimiter), dict[int, list[str]]()
    positions = recognise(header)

    def set_aside(row: arrow_csv.InvalidRow) -> str:
        uneven[row.number] = _split(row.text, delimiter)
        return "skip"

    # Identifiers are all different, so a dictionary of them would save nothing.
    types = dict.fromkeys(map(str, positions.values()), TEXT)
    types |= {str(n): pa.string() for name, n in positions.items() if name in IDS}
    layout = arrow_csv.ReadOptions(use_threads=False, block_size=2 * MAX_LINE)  # threads lose count
    layout.column_names, layout.skip_rows = [str(n) for n in range(len(header))], len(opening)
    parsing = arrow_csv.ParseOptions(delimiter=delimiter, invalid_row_handler=set_aside)
    parsing.newlines_in_values, parsing.ignore_empty_lines = True, False
    converting = arrow_csv.ConvertOptions(column_types=types, include_columns=list(types))
    even = arrow_csv.read_csv(pa.BufferReader(text.encode()), layout, parsing, converting)
    last = len(opening) + even.num_rows + len(uneven)
    numbers = np.arange(len(opening) + 1, last + 1)
    numbers = np.delete(numbers, np.array([*uneven], int) - len(opening) - 1)
    table = RawTable(header, {name: even[str(n)] for name, n in positions.items()}, numbers)
    if uneven:
        table = table.joined(tables.from_rows(header, uneven.items(), recognise))
    return table, last


def read_text(content: bytes, recognise: Recogniser, found: Findings) -> RawTable:
    text = decoded(content, found.study.encoding)
    delimiter, opening = _opening(text, recognise)
    header = _split(opening[-1], delimiter)
    if not recognise(header) or len(text) == sum(map(len, opening)):
        return tables.from_rows(header, [], recognise)
    lines = (text.count("\n") or text.count("\r")) + (text[-1] not in "\r\n")
    check_size(lines, 0)
    if found.assume.line_breaks != "end_rows":
        table, rows = _parse(text, delimiter, opening, recognise)
        is_settled = rows == lines or found.assume.line_breaks
        if is_settled or not (stray := next(_swallowed(text, delimiter, len(header)), None)):
            return table
        found.refuse(
            f'A quote (") opens on row {stray} and runs over lines that look like rows of their '
            "own. Remove it, or say what a line break means.",
            found.setting("line_breaks", "end_rows", "or in_cells, if they are one cell"),
        )
    closed = _quoted(delimiter, r'[^"\r\n]').sub(lambda c: c[0] if c[1] else f'{c[0]}"', text)
    return _parse(closed, delimiter, opening, recognise)[0]
