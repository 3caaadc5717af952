"""A user's file as a typed frame, with every problem in it found in one pass."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from helpers.data.reading import columns, dates, values
from helpers.data.reading.containers import read_table
from helpers.data.reading.named import DERIVED, column_for, named_columns, schema_for
from helpers.data.reading.schema import OUTCOME_DATES, SCHEMAS
from helpers.data.reading.tables import RawTable
from helpers.errors import InputError
from helpers.study import Kind, Study, suggestion

EXAMPLES = 3
OTHER_OUTCOMES = " An `admission_date`, `attendance_date` or `icu_date` would do instead."


@dataclass(repr=False)
class Reading:
    """What a file held. Rows are numbered from 1, the first under the header, skipping blanks."""

    rows: pd.DataFrame
    headers: dict[str, str]  # our name for each column that was read, and the file's
    unused: list[str]
    problems: list[str] = field(default_factory=list)
    incomplete: bool = False  # a needed column is missing


def _by_our_names(given: dict[Kind, dict[str, Any]], kind: Kind, study: Study) -> dict[str, Any]:
    """The study's `columns` or `labels`, where a column of the user's own may be spelled freely."""
    own = set(schema_for(kind, study)) - set(SCHEMAS[kind])
    return {
        column_for(name, study) if own and column_for(name, study) in own else name: value
        for name, value in given.get(kind, {}).items()
    }


def _spellings(kind: Kind, study: Study) -> dict[str, list[str]]:
    """The headers that may hold each column, the most specific first."""
    schema, chosen = schema_for(kind, study), _by_our_names(study.columns, kind, study)
    labelled = _by_our_names(study.labels, kind, study)
    for key, names in {"columns": chosen, "labels": labelled}.items():
        for name in names:
            if name not in schema:
                raise InputError(
                    f"The study's `{key}.{kind}` has an unknown key `{name}`. "
                    + suggestion(name, schema)
                )
    taken = {values.header_key(header) for header in chosen.values()}
    defaults = {
        name: map(values.header_key, (*spec.aliases, name)) for name, spec in schema.items()
    }
    return {name: [key for key in keys if key not in taken] for name, keys in defaults.items()} | {
        name: [values.header_key(header)] for name, header in chosen.items()
    }


def read_file(path: Path, kind: Kind, study: Study) -> Reading:
    """Read one input. Bad values are listed in `problems`; an unreadable file is an error."""
    spellings = _spellings(kind, study)

    def recognise(row: Sequence[str]) -> dict[str, int]:
        keys = {values.header_key(cell): n for n, cell in enumerate(row)}
        found = {
            name: [keys[k] for k in options if k in keys] for name, options in spellings.items()
        }
        return {name: positions[0] for name, positions in found.items() if positions}

    table = read_table(path, recognise, study.encoding)
    positions = recognise(table.header)
    shown = [values.fold(cell) for cell in table.header]
    unused = [cell for n, cell in enumerate(shown) if cell and n not in positions.values()]
    reading = Reading(pd.DataFrame(), {name: shown[n] for name, n in positions.items()}, unused)
    reading.problems += _header_problems(table, reading, kind, study)
    reading.incomplete = bool(reading.problems)
    if table.ragged:
        examples = "; ".join(f"row {row} has {n}" for row, n in table.ragged[:EXAMPLES])
        reading.problems.append(
            f"{_rows(len(table.ragged))} too few or too many cells for the {len(shown)} columns "
            f"({examples}). Remove notes and totals, and quote values that hold the separator."
        )
    if positions:
        _convert_columns(table, reading, kind, study)
    return reading


def _rows(count: int) -> str:
    return "1 row has" if count == 1 else f"{count:,} rows have"


def _header_problems(table: RawTable, reading: Reading, kind: Kind, study: Study) -> list[str]:
    present, chosen = set(reading.headers), _by_our_names(study.columns, kind, study)
    needed = [name for name, spec in SCHEMAS[kind].items() if spec.required] + list(chosen)
    if kind == "community" and not present & set(OUTCOME_DATES):
        needed.append("death_date")
    if kind == "community" and study.variant_marker == "lineage":
        needed.append("lineage")
    elif kind == "community" and not present >= {"ct_orf1ab", "ct_n", "ct_s"}:
        needed.append("sgtf")
    elif kind == "surveillance" and "admissions" not in present:
        needed.append("deaths")
    problems = [
        f"Column `{chosen.get(name, name)}` is missing. Add it, or give its header with "
        f"`columns: {{{kind}: {{{name}: HEADER}}}}` in the study."
        + (OTHER_OUTCOMES if (kind, name) == ("community", "death_date") else "")
        for name in dict.fromkeys(needed)
        if name not in present
    ]
    headers = [*reading.unused, *reading.headers, *sorted(DERIVED)]
    worked_out = {"area", "region", "vaccination", "reinfection"}  # the model checks for these
    problems += [
        f"The study names `{factor.column}` among its covariates or strata, but the file has no "
        f"such column. {suggestion(factor.column, headers)}"
        for name, factor in (named_columns(study) if kind == "community" else {}).items()
        if name not in {*present, *needed, *worked_out} and name[:-1] not in DERIVED
    ]
    keys = [values.header_key(cell) for cell in table.header]
    return problems + [
        f"Column `{header}` appears more than once. Keep one."
        for header in reading.headers.values()
        if keys.count(values.header_key(header)) > 1
    ]


def _convert_columns(table: RawTable, reading: Reading, kind: Kind, study: Study) -> None:
    schema, typed = schema_for(kind, study), {}
    if "id" in table.columns:
        typed["id"] = columns.identifiers(table.columns.pop("id"))
    cells = {n: columns.Cells.of(table.columns.pop(n), schema[n]) for n in list(table.columns)}
    blank = np.logical_and.reduce(
        [c.empty for c in cells.values()] + [i.isna() for i in typed.values()]
    )
    if blank.any():
        typed = {name: ids[~blank] for name, ids in typed.items()}
        for column in cells.values():
            column.codes = column.codes[~blank]
    if blank.all():
        reading.problems.append("There are no rows under the header. Check the export.")
        return
    dated = {reading.headers[n]: c for n, c in cells.items() if schema[n].type == "date"}
    day_first = _date_order(dated, study, reading.problems)
    for name in list(cells):
        column, labels = cells.pop(name), _by_our_names(study.labels, kind, study).get(name, {})
        if schema[name].type == "own":
            schema[name] = columns.infer(column, schema[name], labels)
        typed[name], refused = columns.convert(column, schema[name], labels, day_first)
        if refused.any():
            fault, remedy = columns.complaint(name, schema[name], kind)
            rows = np.flatnonzero(refused[column.codes])
            reading.problems.append(
                f"Column `{reading.headers[name]}`: {_rows(len(rows))} {fault} "
                f"({_examples(column, rows, table.ragged)}). {remedy}"
            )
    reading.rows = pd.DataFrame(typed, copy=False)


def _examples(
    column: columns.Cells, rows: np.ndarray, ragged: Sequence[tuple[int, int]] = ()
) -> str:
    """The first row of each of the first few distinct values."""
    examples = []
    for row in np.sort(rows[np.unique(column.codes[rows], return_index=True)[1]])[:EXAMPLES]:
        number = row + 1
        for set_aside, _ in ragged:
            number += set_aside <= number
        examples.append(f"row {number}: {column.texts[column.codes[row]][:40]!r}")
    return "; ".join(examples)


def _date_order(dated: dict[str, columns.Cells], study: Study, problems: list[str]) -> bool:
    """Whether the file writes the day first. One order must serve all its date columns."""
    if study.date_order:
        return study.date_order == "day_first"
    day_first, month_first, either = dates.order_clues({t for c in dated.values() for t in c.texts})

    def locate(text: str) -> str:
        header, column = next((h, c) for h, c in dated.items() if (c.texts == text).any())
        rows = np.flatnonzero((column.texts == text).to_numpy()[column.codes])
        return f"column `{header}`, {_examples(column, rows)}"

    remedy = "Set `date_order: day_first` or `date_order: month_first` in the study"
    if day_first and month_first:
        problems.append(
            f"Some dates are day first ({locate(day_first[0])}) and some month first "
            f"({locate(month_first[0])}). {remedy}, and correct the others."
        )
    elif either and not day_first and not month_first:
        problems.append(f"Dates could be day first or month first ({locate(either[0])}). {remedy}.")
    return len(day_first) >= len(month_first)
