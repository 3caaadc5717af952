"""Spreadsheets."""

import zipfile
from pathlib import Path
from typing import Any

from python_calamine import CalamineWorkbook

from helpers.data.reading.tables import (
    HEADER_SEARCH_ROWS,
    MAX_SHEET_BYTES,
    RawTable,
    Recogniser,
    _best_header,
    _check_size,
    _from_rows,
)
from helpers.errors import InputError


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
