"""A user's file as a typed frame, with every problem in it found in one pass."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as arrow

from helpers.data import rules
from helpers.data.reading import columns, headers
from helpers.data.reading.findings import Refusal
from helpers.data.reading.kinds import read_table
from helpers.data.reading.missing import check_header
from helpers.data.reading.named import stratum_for
from helpers.data.reading.schema import ANY_DOSE_DATE, Column
from helpers.data.reading.state import Reading
from helpers.data.reading.tables import RawTable, Recogniser, check_file_size
from helpers.data.reading.typed import read_frame
from helpers.data.reading.unnamed import UNNAMED, Unused
from helpers.data.reading.values import BLANKS, tidy
from helpers.study import Kind, Study
from helpers.study.in_memory import InMemory

SURELY_TOO_MANY = 400_000


def read_file(path: Path, kind: Kind, study: Study) -> Reading:
    """Read one input. Its faults are listed in `problems`; a file with no table is an error."""
    reading = Reading(kind, study)
    recognise = headers.Headers(reading)
    table = _table(path, recognise, reading)
    _set_others_aside(table, recognise(table.header), reading)
    spares = [each.header for each in reading.spares.values()]
    try:
        check_header(reading, table.header, recognise)
        if reading.kind == "table":
            _as_strata(table, reading)
        if table.columns:
            _split_into_cells(table, reading)
            rules.apply(rules.LAYOUT, reading)
            for name, cells in reading.columns("own"):
                reading.schema[name] = columns.infer(cells, reading.schema[name])
                cells.spell(reading.schema[name])
            rules.apply(rules.TEXT, reading)
            _convert(reading)
            rules.apply(rules.ROWS[kind], reading)
            if reading.is_counts and not reading.incomplete:
                rules.apply(rules.SERIES, reading)
    except Refusal as refusal:
        reading.problems.append(refusal.problem)
        reading.incomplete = True
    reading.totals = reading.tally()
    for name in reading.rows.filter(reading.count_names):
        reading.totals[name] = int(reading.rows[name].sum())
    if reading.is_line_list and len(reading.rows) and not reading.problems:
        for column in reading.unused_columns():  # only now, so that no rule judges by them
            if column.header not in spares and (trait := column.as_trait()) is not None:
                reading.rows[UNNAMED + column.header] = trait
    reading.others, reading.spares = [], {}
    reading.cells = {}
    if not study.linked:
        reading.ids = None
    return reading


def _table(path: Path, recognise: Recogniser, reading: Reading) -> RawTable:
    if isinstance(given := reading.study.data.get(reading.kind), InMemory):
        return read_frame(given.rows, recognise)
    check_file_size(path)
    try:
        return read_table(path, recognise, reading)
    except Refusal as refusal:
        raise Refusal(f"{path}: {refusal.problem.text}", *refusal.problem.mends) from None


def _set_others_aside(table: RawTable, positions: dict[str, int], reading: Reading) -> None:
    for name in [*table.columns]:
        labels, spec = table.value_labels.get(name, {}), reading.schema.get(name)
        if UNNAMED in name:
            column = Unused(name.removeprefix(UNNAMED), table.columns.pop(name), labels)
            reading.others.append(column)
        elif spec and spec.spare:
            header = tidy(table.header[positions[name]])
            reading.spares[name] = Unused(header, table.columns[name], labels)


def _as_strata(table: RawTable, reading: Reading) -> None:
    for column in reading.others if table.columns else []:
        name = stratum_for(column.header, reading.study)
        while name in reading.headers:
            name += "_"
        reading.schema[name] = reading.schema["period"].without_names()
        table.columns[name], table.value_labels[name] = column.text, column.labels
        reading.headers[name] = column.header
        reading.unused = [each for each in reading.unused if each != column.header]


def _identifiers(table: RawTable, name: str, labels: dict[str, str]) -> pa.ChunkedArray | None:
    """The first that is filled in, of the headers that hold them; after the study's `labels`."""
    found = None
    for part in [each for each in table.columns if headers.column_of(each) == name]:
        text = arrow.utf8_trim_whitespace(table.columns.pop(part).cast(pa.string()))
        if found is not None:
            is_blank = arrow.is_in(arrow.utf8_lower(found), pa.array(BLANKS))
            text = arrow.if_else(is_blank, text, found)
        found = text
    if found is None or not labels:
        return found
    named = pa.array(labels.values()).take(arrow.index_in(found, pa.array(labels)))
    return arrow.coalesce(named, found)


def _split_into_cells(table: RawTable, reading: Reading) -> None:
    reading.numbers, reading.uneven, reading.sheets = table.numbers, table.uneven, table.sheets
    reading.in_file = table.numbers
    labels = headers.by_our_names(reading.study.labels, reading)
    reading.ids = _identifiers(table, "id", labels.get("id", {}))
    reading.specimens = _identifiers(table, "specimen_id", labels.get("specimen_id", {}))
    for name in list(table.columns):
        column, spec = table.columns.pop(name), reading.schema[name]
        if spec.type in ("label", "choice") and _too_many_labels(column, name, reading):
            continue
        own = labels.get(headers.column_of(name), {})
        reading.cells[name] = cells = columns.Cells.of(column, spec, bool(reading.assume.time_zone))
        cells.label(spec, own, table.value_labels.get(name, {}))


def _too_many_labels(column: pa.ChunkedArray, name: str, reading: Reading) -> bool:
    """Refuse a column far past its limit before each of its texts is tidied."""
    if len(column) <= SURELY_TOO_MANY:
        return False
    if pa.types.is_dictionary(column.type):
        column = pa.chunked_array([chunk.dictionary for chunk in column.chunks])
    if (count := arrow.count_distinct(column).as_py()) > SURELY_TOO_MANY:
        rules.refuse_labels(reading, name, count)
    return count > SURELY_TOO_MANY


def _complaint(name: str, spec: Column) -> tuple[str, str, str]:
    """What is wrong with an unacceptable value, the remedy, and what a label could make it."""
    if ANY_DOSE_DATE.fullmatch(name):  # an empty cell would turn an unknown status into none
        none = "Leave it empty for no dose; if you do not know, also put Unknown in `vaccination`."
        return "an unreadable date", f"Write dates like 2020-11-01. {none}", "the right date"
    if spec.type == "date":
        remedy = "Write dates like 2020-11-01, or leave the cell empty."
        return "an unreadable date", remedy, "the right date"
    if spec.type in ("number", "whole"):
        noun = "whole number" if spec.type == "whole" else "number"
        span = f" from {spec.low:g} to {spec.high:g}" if spec.high < 1e9 else ""
        remedy = "Correct it."
        if spec.form == "":
            remedy += " If the values are categories, write the covariate as C(name)."
        return f"a value that is not a {noun}{span}", remedy, "the right number"
    choices = ", ".join(level or "NA" for level in spec.levels)
    return "an unknown label", f"Use one of: {choices}.", ", ".join(filter(None, spec.levels))


def _convert(reading: Reading) -> None:
    """Type every column, and refuse what is still unreadable."""
    unreadable = np.zeros(len(reading.numbers), bool)
    for name, cells in reading.cells.items():
        parsed = columns.parse(cells, spec := reading.schema[name])
        refused = (cells.texts != "").to_numpy() & pd.isna(parsed) & (cells.counts > 0)
        if refused.any() and reading.assume.unreadable:
            unreadable |= cells.rows(refused)
        elif refused.any():
            rules.refuse_unreadable(reading, name, refused, *_complaint(name, spec))
        reading.rows[name] = pd.Series(parsed.take(cells.codes), copy=False)
    reading.leave_out("Unreadable value", unreadable)
