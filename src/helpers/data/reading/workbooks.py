"""Spreadsheets: which sheets hold the table, and their cells as the user sees them."""

import re
import zipfile
from collections.abc import Iterator
from datetime import date
from io import BytesIO
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from helpers.data.reading import dates, sheet_faults, tables
from helpers.data.reading.findings import Findings, Refusal
from helpers.data.reading.schema import SCHEMAS
from helpers.data.reading.tables import RawTable, Recogniser
from helpers.data.reading.unnamed import UNNAMED
from helpers.data.reading.values import header_key
from helpers.study import suggestion

MAX_SHEET_BYTES = 2**31
MAX_CELLS = 100_000_000  # calamine's own limit
MAC_ZERO = date(1904, 1, 1)
# How each kind of workbook says that it counts days from 1904, by the part that says so.
FROM_1904 = {
    "xl/workbook.xml": rb"""date1904=["'](1|true)""",
    "content.xml": rb"""<table:null-date [^>]*date-value=["']1904""",
}


def _texts(row: list[Any]) -> list[str]:
    return [str(int(c)) if isinstance(c, float) and c.is_integer() else str(c) for c in row]


class _Sheet(NamedTuple):
    name: str
    rows: list[list[Any]]
    merged: list[tuple[tuple[int, int], tuple[int, int]]]
    score: int  # how many columns its likeliest header names
    top: int

    @property
    def header(self) -> list[str]:
        return _texts(self.rows[self.top])


def _faults(content: bytes, name: str, found: Findings) -> sheet_faults.Faults:
    if not zipfile.is_zipfile(BytesIO(content)):
        return sheet_faults.in_xls(content, name)
    with zipfile.ZipFile(BytesIO(content)) as archive:
        if "xl/workbook.xml" in archive.namelist():
            return sheet_faults.in_xlsx(archive, name)
    if not found.warnings:
        found.warn(
            "**Error cells cannot be told from empty ones in this kind of workbook.** Save it as "
            "xlsx to have them checked."
        )
    return {}


def _counts_from_1904(content: bytes) -> bool:
    if not zipfile.is_zipfile(BytesIO(content)):
        with sheet_faults.open_xls(content) as book:
            return bool(book.datemode)
    with zipfile.ZipFile(BytesIO(content)) as archive:
        for part in FROM_1904.keys() & archive.namelist():
            with archive.open(part) as file:
                return bool(re.search(FROM_1904[part], file.read(2**20)))
    return False


def _load(
    book: CalamineWorkbook, content: bytes, name: str, recognise: Recogniser, found: Findings
) -> _Sheet:
    too_wide = Refusal(
        f"The sheet `{name}` spans more than the limit of {MAX_CELLS:,} cells. Delete what lies "
        "beyond the table, or save it as CSV."
    )
    try:
        sheet = book.get_sheet_by_name(name)
    except CalamineError as error:
        raise too_wide if "cell limit" in str(error).lower() else error from None
    faults = _faults(content, name, found)
    # One stray cell far from the rest would have every cell between them made in memory.
    if (np.max([sheet.end or (0, 0), *faults], axis=0) + 1).prod() > MAX_CELLS:
        raise too_wide
    rows = sheet.to_python(skip_empty_area=False)
    for (row, column), text in faults.items():
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = text
    width = max(map(len, rows), default=0)
    for short in rows if faults else []:
        short += [""] * (width - len(short))
    score, top = tables.best_header(map(_texts, rows[: tables.HEADER_SEARCH_ROWS]), recognise)
    return _Sheet(name, rows, sheet.merged_cell_ranges or [], score, -top)


def _is_more_of(best: _Sheet, other: _Sheet, recognise: Recogniser, found: Findings) -> bool:
    """Whether a sheet has much the same header as the best, or none and dates where it does."""
    schema = SCHEMAS[found.kind]
    ours = {k: n for k, n in recognise(best.header).items() if UNNAMED not in k}
    needed = {name for name in ours if name in schema and schema[name].required}
    if other.score > 0:
        return other.score >= max(best.score - 2, 3) and needed <= set(recognise(other.header))
    dated = [ours[name] for name in needed if schema[name].type == "date"][:1]
    wide = max(ours.values()) / 2
    rows = [_texts(row) for row in other.rows[other.top :][:20] if len(row) > wide]
    hits = [dates.is_date(row[n]) for row in rows for n in dated if n < len(row)]
    return sum(hits) > len(rows) / 2


def _choose(visible: list[_Sheet], recognise: Recogniser, found: Findings) -> list[_Sheet]:
    best = max(visible, key=lambda sheet: sheet.score)
    alike = [
        s for s in visible if s is best or (best.score and _is_more_of(best, s, recognise, found))
    ]
    if len(alike) > 1:
        names = [sheet.name for sheet in alike]
        found.refuse(
            f"The sheets {names} all look like the data. Say which to read.",
            found.setting("sheets", names, "these are joined; list fewer to read fewer"),
        )
    return [best]


def _numbered(
    sheet: _Sheet, first: _Sheet, index: int, recognise: Recogniser, found: Findings
) -> Iterator[tuple[int, list[str]]]:
    """A sheet's rows, with their cells in the first sheet's order."""
    headed, schema = sheet.score > 0 or sheet is first, SCHEMAS[found.kind]
    positions = recognise((sheet if headed else first).header)
    wanted = {k: n for k, n in recognise(first.header).items() if UNNAMED not in k}
    if lacking := [first.header[n] for name, n in wanted.items() if name not in positions]:
        raise Refusal(
            f"The sheet `{sheet.name}` lacks the columns {lacking} of `{first.name}`. Add them.",
            found.setting("ignore", lacking, "to do without them"),
        )
    # A merged label holds for each of its rows. A merged count is the sum of them.
    counts = {name for name, spec in schema.items() if spec.is_count}
    repeated = {n for name, n in positions.items() if name not in counts}
    for (top, left), (bottom, _) in sheet.merged:
        if left in repeated and top >= sheet.top + headed:
            below = sheet.rows[top + 1 : bottom + 1]
            found.count("Merged cells: read into each of their rows", len(below), f"row {top + 1}")
            for row in below:
                row[left] = sheet.rows[top][left]
    order = list(range(len(first.header)))
    if headed and sheet is not first:
        keys = {header_key(cell): n for n, cell in enumerate(sheet.header)}
        order = [keys.get(header_key(cell), -1) for cell in first.header]
        for name, position in wanted.items():
            order[position] = positions[name]
    start = sheet.top + headed
    for number, row in enumerate(sheet.rows[start:], index * tables.SHEET + start + 1):
        yield number, _texts([row[n] if 0 <= n < len(row) else "" for n in order])


def read_workbook(content: bytes, recognise: Recogniser, found: Findings) -> RawTable:
    if zipfile.is_zipfile(BytesIO(content)):
        with zipfile.ZipFile(BytesIO(content)) as archive:
            unpacked = sum(each.file_size for each in archive.infolist())
        tables.check_size(0, unpacked, MAX_SHEET_BYTES)
    book = CalamineWorkbook.from_filelike(BytesIO(content))
    if not found.assume.day_zero and _counts_from_1904(content):
        found.day_zero = MAC_ZERO  # calamine allows for it only in cells formatted as dates
    sheets = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    names = [each.name for each in sheets]
    hidden = [each.name for each in sheets if each.visible != SheetVisibleEnum.Visible]
    for name in found.assume.sheets:
        if name not in names:
            raise Refusal(f"The study's `sheets` has `{name}`. {suggestion(name, names)}")
    wanted = dict.fromkeys(found.assume.sheets or [name for name in names if name not in hidden])
    loaded = [_load(book, content, name, recognise, found) for name in wanted]
    loaded = [sheet for sheet in loaded if sheet.score >= 0]
    if hidden and not found.assume.sheets:
        found.count("Hidden sheets: not read", len(hidden), ", ".join(hidden))
        if not any(sheet.score > 1 for sheet in loaded):
            raise Refusal(
                f"No visible sheet has the columns, and {hidden} are hidden.",
                found.setting("sheets", hidden[:1], "or whichever holds the data"),
            )
    if not loaded:
        raise Refusal("The workbook is empty.")
    chosen = loaded if found.assume.sheets else _choose(loaded, recognise, found)
    rows = (_numbered(sheet, chosen[0], n, recognise, found) for n, sheet in enumerate(chosen))
    table = tables.from_rows(chosen[0].header, chain.from_iterable(rows), recognise)
    table.sheets = [sheet.name for sheet in chosen]
    return table
