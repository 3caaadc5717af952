"""Which unused headers may hold a column that was not found. The choice is the user's."""

import difflib
import re
from typing import NamedTuple

import numpy as np

from helpers.data.reading import values
from helpers.data.reading.findings import Mend
from helpers.data.reading.headers import NUMBERED
from helpers.data.reading.schema import HINTS, Column
from helpers.data.reading.state import Reading
from helpers.data.reading.unnamed import Unused, in_order, plain, stem

FEW_LABELS, MOST_ROWS_EACH, MOST_LISTED = 12, 20, 6


class Candidate(NamedTuple):
    """One header, or numbered ones together, and the `blanks` that would cost rows."""

    headers: list[str]
    blanks: int

    @property
    def value(self) -> str | list[str]:
        return self.headers if self.headers[1:] else self.headers[0]

    def __str__(self) -> str:
        names = ", ".join(f"`{each}`" for each in self.headers)
        together = " together" if self.headers[1:] else ""
        return names + together + (f" (blank in {self.blanks:,} rows)" if self.blanks else "")


def is_rate(header: str) -> bool:
    return bool(
        re.search(r"(?i)^(?!.*\bn\W*%).*%|percent|(\b|_)(pct|rate|per[ _]?10+k?)(\b|_|,)", header)
    )


def fits(column: Unused, spec: Column) -> bool:
    """Whether a column's values are not plainly of another sort."""
    rows, texts = len(column.codes) - column.blanks, column.sample
    if spec.type == "id":
        least = min(rows / 2, max(10, rows / MOST_ROWS_EACH))
        return column.distinct >= max(least, 1) and not column.holds_dates
    if spec.is_count and is_rate(column.header):
        return False
    if texts.empty:
        return True
    if spec.type == "date":
        return texts.str.contains(r"\d{4}|\d\D+\d\d").mean() > 0.5
    if spec.type in ("number", "whole"):
        is_number = np.isfinite(values.parse_numbers(texts, whole=False))
        return (is_number | texts.map(values.parse_band).notna()).mean() >= 0.5
    return spec.type == "label" or (column.distinct <= FEW_LABELS and not column.holds_dates)


def _likeness(header: str, name: str) -> float:
    """Above 0 if the header suggests the name."""
    key = values.header_key
    matcher = difflib.SequenceMatcher(None, key(header[:99]), key(name))
    is_hinted = name in HINTS and bool(re.search(HINTS[name], plain(header)))
    if not is_hinted and matcher.real_quick_ratio() <= 0.8:
        return 0
    alike = matcher.ratio()
    return is_hinted + alike if is_hinted or alike > 0.8 else 0


def ranked(name: str, columns: list[Unused], spec: Column) -> list[Candidate]:
    """The `columns` come likeliest first, which stands where they lose as many rows."""
    costs_rows = spec.required or spec.type == "id" or name in ("diagnosis", "lineage")
    found = [Candidate([each.header], each.blanks if costs_rows else 0) for each in columns]
    found.sort(key=lambda each: each.blanks)
    for shared in dict.fromkeys(stem(each.header) for each in columns if name in NUMBERED):
        siblings = [each.header for each in columns if stem(each.header) == shared]
        if siblings[1:]:
            found = [each for each in found if each.headers[0] not in siblings]
            found.insert(0, Candidate(sorted(siblings, key=in_order), 0))
    return found[:MOST_LISTED]


def find(reading: Reading, absent: list[str]) -> dict[str, list[Candidate]]:
    """For each of the `absent` columns, the unused ones that are more like it than any other."""
    alike: dict[str, list[tuple[float, Unused]]] = {}
    for column in reading.others:
        scores = sorted(((_likeness(column.header, name), name) for name in absent), reverse=True)
        for score, name in scores:
            if score and fits(column, reading.schema[name]):
                alike.setdefault(name, []).append((score, column))
                break
    return {
        name: ranked(name, [c for _, c in sorted(each, key=lambda x: -x[0])], reading.schema[name])
        for name, each in alike.items()
    }


def line(reading: Reading, name: str, note: str = "") -> list[Mend]:
    """The study's line for a column's first candidate, if it has any. The rest are in its note."""
    if not (found := reading.candidates.get(name)):
        return []
    others = [f"or {', '.join(each.headers)}" for each in found[1:]]
    notes = "; ".join(filter(None, [note, *others]))
    return [Mend(("columns", reading.kind, name), found[0].value, notes)]


def question(reading: Reading, name: str) -> str:
    return f"Is it {', or '.join(map(str, reading.candidates[name]))}?"
