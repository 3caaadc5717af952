"""Which rows are data, and which are blanks, notes, totals or tallies."""

import re

import numpy as np
import pandas as pd
import pyarrow.compute as arrow

from helpers.data.reading import dates, values
from helpers.data.reading.schema import PLACES
from helpers.data.reading.state import EXAMPLES, Reading
from helpers.data.reading.tables import SHEET
from helpers.study.assumptions import LEAVE_OUT

TOTAL = (
    r"(grand |sub-? ?)?(totals?|totale|totaal|gesamt|insgesamt|summe|sum)([ :(].*)?|"
    r".* (sub-?)?total|"
    r"(all|overall|national)( (areas?|regions?|ages?|age groups|dates|weeks|persons|combined))?"
)
OFTEN_UNDATED = ("sequences", "conditions")
FULL_SHEETS = (65_536, 1_048_576)  # rows in Excel's old format and its new one
PROSE = r"(?i)^(\W*\w+\W+){4}|^[^\W\d][\w ]*:|^[*†©#]"


def cut_short(reading: Reading) -> None:
    """A spreadsheet drops what lies past its last row, and so does any file saved from it."""
    last = reading.numbers[-1:] % SHEET
    # A format with no row of headers numbers its rows from 1.
    is_full = np.isin([*last, len(reading.numbers) + 1], FULL_SHEETS).any()
    if is_full and "full_sheet" not in reading.assume.expected:
        reading.warn(
            "**The file stops at a spreadsheet's last row, so it was probably cut short.** Export "
            f"it again without opening it in one. {reading.unless('full_sheet')}"
        )


def blank_rows(reading: Reading) -> None:
    """Rows that are blank in every column used are skipped."""
    empty = [(cells, (cells.given == "").to_numpy()) for cells in reading.cells.values()]
    if all(texts.any() for _, texts in empty):
        blank = np.ones(len(reading.numbers), bool)
        for cells, texts in empty:
            blank &= cells.rows(texts)
        for ids in filter(None, [reading.ids, reading.specimens]):
            blank &= np.asarray(arrow.equal(ids, ""))
        reading.drop(blank & ~np.isin(reading.numbers, list(reading.uneven)))


def _is_a_value(reading: Reading, name: str, dated: np.ndarray) -> np.ndarray:
    """Which of a column's texts could be data: they have its type, or a dated row has them."""
    cells, kind = reading.cells[name], reading.schema[name].type
    fits = np.bincount(cells.codes[dated], minlength=len(cells.texts)) > 0
    if kind == "date":
        fits |= cells.texts.map(dates.is_date).to_numpy(bool)
    elif kind != "label":
        fits |= np.isfinite(values.parse_numbers(cells.texts, whole=False))
    return fits & (cells.given != "").to_numpy()


def _is_a_word(reading: Reading, name: str, dated: np.ndarray) -> np.ndarray:
    worded = reading.cells[name].texts.str.contains(r"[^\W\d]").to_numpy(bool)
    return worded & ~_is_a_value(reading, name, dated)


def _notes_among_ids(reading: Reading) -> None:
    """A file with no dates is told from its notes by its identifiers, which hold a digit."""
    if (keys := reading.keys) is None or reading.incomplete:
        return
    is_id = np.asarray(arrow.match_substring_regex(keys, r"^\S*\d\S*$|^\W?\d"))
    if is_id.all() or is_id.mean() < 0.5:
        return
    rows, worded = np.arange(len(is_id)), np.asarray(arrow.match_substring_regex(keys, r"\pL"))
    beyond = (rows < is_id.argmax()) | (rows >= len(is_id) - is_id[::-1].argmax())
    header = reading.headers["id" if reading.ids is not None else "specimen_id"]
    again = np.asarray(arrow.equal(arrow.utf8_lower(keys), header.lower()))
    notes = again | (beyond & worded & ~is_id)
    reading.note("Notes, totals or the header again: not read as data", notes)
    reading.drop(notes)


def notes_and_totals(reading: Reading) -> None:
    """An undated row may be a total, the header again, or a note above or below the table."""
    if (main := reading.cells.get(reading.main_date)) is None or reading.kind in OFTEN_UNDATED:
        return _notes_among_ids(reading)
    readable = main.texts.map(lambda text: dates.is_date(text, reading.day_zero))
    rows = np.flatnonzero(main.rows(~(readable | main.stated)))
    if not 0 < len(rows) < len(reading.numbers):
        return
    dated = main.rows(readable)
    keys = reading.keys
    ids = pd.Series("" if keys is None else keys.take(rows).to_pylist(), rows, object)

    def any_cell(pattern: str) -> np.ndarray:
        search = np.vectorize(lambda text: bool(re.search(pattern, text)), [bool])
        found = [search(cells.given)[cells.codes[rows]] for cells in reading.cells.values()]
        return np.any([search(ids), *found], axis=0)

    fitting = ids.str.fullmatch(r"\S*\d\S*").to_numpy(int) + sum(
        _is_a_value(reading, name, dated)[cells.codes[rows]]
        for name, cells in reading.cells.items()
    )
    # Under the header may come a row of units, of which some cells, like 1 or F, look like data.
    typed = [name for name, _ in reading.columns("date", "number", "whole", "flag")]
    words = sum(_is_a_word(reading, name, dated)[reading.cells[name].codes[rows]] for name in typed)
    digits = main.given.str.contains(r"\d").to_numpy(bool)[main.codes[rows]]
    units = (
        (rows < dated.argmax()) & (words > 0) & ~digits & ~ids.str.contains(r"\d").to_numpy(bool)
    )
    uneven = np.array([reading.uneven.get(n, "") for n in reading.numbers[rows]], object)
    worded = any_cell(r"[^\W\d]") | pd.Series(uneven).str.contains(r"[^\W\d]").to_numpy(bool)
    beyond = (rows < dated.argmax()) | (rows >= len(dated) - dated[::-1].argmax())
    header = values.header_key(reading.headers[reading.main_date])
    found = {
        "Repeated headers": main.rows(main.given.map(values.header_key) == header)[rows],
        "Lines of totals": any_cell(f"(?i)^({TOTAL})$") & (fitting < len(reading.cells)),
        "Notes above or below the table": beyond
        & ((worded & (fitting == 0)) | (any_cell(PROSE) & (fitting <= 1))),
        "Units under the header": units,
    }
    dropped = np.zeros(len(dated), bool)
    for what, marked in found.items():
        these = np.isin(np.arange(len(dated)), rows[marked]) & ~dropped
        reading.note(f"{what}: not read as data", these)
        dropped |= these
    reading.drop(dropped)


def uneven_rows(reading: Reading) -> None:
    """A row with too few or too many cells may have its values in the wrong columns."""
    rows = np.isin(reading.numbers, list(reading.uneven))
    if not rows.any():
        return
    if reading.assume.uneven_rows == "pad":
        reading.note("Rows of the wrong length: padded or cut at their end", rows)
    elif reading.assume.uneven_rows:
        reading.leave_out("Too few or too many cells", rows)
    else:
        first = np.flatnonzero(rows)[:EXAMPLES]
        shown = [f"row {reading.row(n)} has {reading.uneven[reading.numbers[n]]}" for n in first]
        reading.refuse(
            f"Rows with too few or too many cells: {rows.sum():,} ({'; '.join(shown)}). Quote "
            "values that hold the separator, and check that the file was not cut short.",
            reading.setting("uneven_rows", "leave_out", "or pad, if only their ends are amiss"),
        )
        reading.drop(rows & (not rows.all()))


def grouped_rows(reading: Reading) -> None:
    """A pivot table, or merged cells saved as CSV, gives a label on its group's first row alone."""
    stated = set(map(values.header_key, reading.assume.fill_down or []))
    grouping = [*PLACES, *([] if reading.kind in OFTEN_UNDATED else [reading.main_date])]
    for name, cells in reading.cells.items():
        empty = (cells.given == "").to_numpy()
        blanks, labels = cells.counts[empty].sum(), cells.counts[~empty]
        if stated & {values.header_key(name), values.header_key(reading.headers[name])}:
            blank = cells.rows(empty)
            reading.note("Blank cells: filled from the row above", blank)
            cells.take(np.maximum.accumulate(np.where(blank, 0, np.arange(len(blank)))))
        elif reading.assume.fill_down is None and reading.kind != "table" and name in grouping:
            once = labels.max(initial=0) == 1 and (labels.sum() > 1 or reading.is_counts)
            if once and blanks >= max(labels.sum(), 2) and not empty[cells.codes[0]]:
                fault = "a blank under a value given only once"
                why = "The cells may have been merged, or grouped in a pivot table."
                mend = reading.setting("fill_down", [name], "or [], if they are truly missing")
                reading.question(name, cells.rows(empty), fault, why, mend)


def left_out_by_label(reading: Reading) -> None:
    rows = np.zeros(len(reading.numbers), bool)
    for name, ids in {"id": reading.ids, "specimen_id": reading.specimens}.items():
        if ids is not None and name in reading.study.labels.get(reading.kind, {}):
            rows |= np.asarray(arrow.equal(ids, LEAVE_OUT))
    for cells in reading.cells.values():
        rows |= cells.rows(cells.stated & (cells.named == LEAVE_OUT))
    reading.leave_out("A label that the study leaves out", rows)
