"""Several headers that hold one column, as the study's `columns` may list them."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyarrow as pa

from helpers.data.cohorts.outcomes import DAYS_BEFORE_TEST
from helpers.data.reading.columns import Cells
from helpers.data.reading.findings import Refusal
from helpers.data.reading.headers import FURTHER, column_of
from helpers.data.reading.schema import NO, UNKNOWN, YES
from helpers.data.reading.state import Reading
from helpers.data.reading.values import fold

A_ROW_EACH = {"doses": "dose_date", "conditions": "condition"}
LATEST = ("discharge_date", "end_date", "last_dose_date", "outcome_date")
CARE = ("attendance_date", "admission_date", "icu_date")


def _listed(reading: Reading) -> Iterator[tuple[str, list[str]]]:
    for name in [each for each in reading.cells if f"{each}{FURTHER}2" in reading.cells]:
        yield name, [each for each in reading.cells if column_of(each) == name]


def _gathered(reading: Reading, name: str, parts: list[str]) -> np.ndarray:
    """Make one column of all the `parts`' texts. Each row of the array has one part's codes."""
    reading.cells[name], codes = Cells.joined([reading.cells[part] for part in parts])
    reading.headers[name] = ", ".join(reading.headers.pop(part) for part in parts)
    for part in parts[1:]:
        del reading.cells[part]
    return codes


def _choose(cells: Cells, codes: np.ndarray, ranks: np.ndarray) -> None:
    """Each row takes the part with the lowest rank."""
    cells.recode(np.take_along_axis(codes, ranks.argmin(axis=0)[None], 0)[0])


def flags_of_conditions(reading: Reading) -> None:
    """Under a header like Asthma, a yes is that condition."""
    for name, cells in reading.cells.items():
        if column_of(name) != "condition":
            continue
        folded = cells.texts.map(fold)
        if folded.isin([*YES, *NO, *UNKNOWN, ""]).all():
            cells.texts = folded.isin(YES).map({True: reading.headers[name], False: ""})


def of_texts(reading: Reading) -> None:
    """Diagnoses all count, and so does any yes. Otherwise it is the first that is filled in."""
    for name, parts in _listed(reading):
        spec = reading.schema[name]
        if spec.is_count:
            raise Refusal(f"`columns` lists several headers for `{name}`. Add them up in the file.")
        if spec.type == "date" or name == "condition":
            continue
        codes = _gathered(reading, name, parts)
        cells = reading.cells[name]
        if name == "diagnosis":
            each = (pa.array(cells.texts, pa.string()).take(part) for part in codes)
            joined = pa.compute.binary_join_element_wise(*each, "; ")
            tidied = pa.compute.replace_substring_regex(joined, r"^(; )+|(; )+$|(; )(; )+", r"\3")
            reading.cells[name] = Cells.of(pa.chunked_array([tidied]), spec)
            reading.cells[name].label(spec, {}, {})
        else:
            says_no = (cells.texts == "no") & (spec.type == "flag")
            _choose(cells, codes, (says_no + 2 * (cells.texts == "")).to_numpy()[codes])


def _as_rows(reading: Reading, listed: dict[str, list[str]]) -> None:
    """A blank before a dose that is dated is a dose too, of a day that is not known."""
    main, size = A_ROW_EACH[reading.kind], len(reading.numbers)
    if len(lengths := {len(parts) for parts in listed.values()}) > 1 or main not in listed:
        raise Refusal(f"Under `columns`, give as many headers for `date` as for `{main}`, or one.")
    codes = {name: _gathered(reading, name, parts) for name, parts in listed.items()}
    is_filled = (reading.cells[main].texts != "").to_numpy()[codes[main]]
    if reading.kind == "doses":
        is_filled = np.maximum.accumulate(is_filled[::-1])[::-1]
    reading.note(f"Rows with no `{main}` under any of its headers", ~is_filled.any(axis=0))
    row, part = np.divmod(np.flatnonzero(is_filled.T), lengths.pop())
    if not len(row) and size:
        raise Refusal(f"Column `{reading.headers[main]}` is blank in every row. Check the export.")
    reading.take(row)
    for name in listed:
        reading.cells[name].recode(codes[name][part, row])


def of_dates(reading: Reading) -> None:
    """Each dose or condition gets a row. An event takes its earliest date, and an end its last."""
    if (listed := dict(_listed(reading))) and reading.kind in A_ROW_EACH:
        return _as_rows(reading, listed)
    for name, parts in sorted(listed.items(), key=lambda each: each[0] != "date"):
        codes = _gathered(reading, name, parts)
        cells = reading.cells[name]
        days = pd.Series(cells.days).astype("int64").to_numpy(float) / 86_400
        days[np.isnat(cells.days)] = np.nan
        ranks = (-days if name in LATEST else days)[codes]
        if name in CARE and (tests := reading.cells.get("date")):  # an earlier stay is no outcome
            early = cells.days[codes] < tests.days[tests.codes] - DAYS_BEFORE_TEST
            ranks[early] = 1e6 - ranks[early]
        # One that cannot be read comes first, so that it is refused.
        unread = np.where(cells.texts == "", np.inf, -np.inf)[codes]
        _choose(cells, codes, np.where(np.isnan(ranks), unread, ranks))
    return None
