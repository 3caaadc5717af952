"""Ages that are not given in years."""

import re

import numpy as np
import pandas as pd

from helpers.data.reading.columns import Cells
from helpers.data.reading.state import MOST_LABELS_SUGGESTED, Reading
from helpers.data.reading.values import parse_numbers

PER_YEAR = {"years": 1, "months": 12, "weeks": 52.18, "days": 365.25, "hours": 8766}
WRITTEN = {
    "years": "y|yo|yrs?|years?(?: old)?",
    "months": "mo|mths?|months?",
    "weeks": "wks?|weeks?",
    "days": "days?",
}
NOTE = "Ages with a unit: read in completed years"


def _with_units(ages: Cells, units: Cells) -> None:
    """Make each pair of an age and its unit a text of its own."""
    ages.codes, pairs = pd.factorize(ages.codes.astype(np.int64) * len(units.texts) + units.codes)
    age, unit = np.divmod(pairs, len(units.texts))
    for part in ("given", "coded", "named", "texts"):
        setattr(ages, part, getattr(ages, part).take(age).reset_index(drop=True))
    ages.stated = ages.stated[age]
    ages.take(np.arange(len(ages.codes)))
    in_a_year = units.texts.map(PER_YEAR).fillna(1).to_numpy()[unit]
    years = parse_numbers(ages.texts, whole=False) // in_a_year
    ages.texts = ages.texts.mask(np.isfinite(years) & (in_a_year > 1), years.astype(str))


def units(reading: Reading) -> None:
    """The unit may be in the cell, in a column of its own, or in the header."""
    if not (cells := reading.cells.get("age")):
        return
    if stated := reading.ours("age_unit"):
        _with_units(cells, stated)
        reading.note(NOTE, stated.rows(stated.texts.map(PER_YEAR) > 1))
    named = set() if stated else {*re.findall(r"[^\W_]+", reading.headers["age"].lower())}
    in_header = [u for u, words in WRITTEN.items() if any(re.fullmatch(words, w) for w in named)]
    for unit, words in WRITTEN.items():
        optional = "?" if in_header == [unit] != ["years"] else ""
        if (texts := cells.matching(rf"\d+(\.\d+)? ?({words}){optional}")).any():
            years = cells.texts[texts].str.extract(r"([\d.]+)")[0].astype(float) // PER_YEAR[unit]
            reading.rewrite("age", texts, years.astype(str), NOTE)
            cells.stated = cells.stated | texts  # so that no other unit applies to them


def from_births(reading: Reading) -> None:
    """A blank or absent age is the whole years from birth to the test, or to the admission."""
    rows = reading.rows
    if reading.ours("age_unit"):
        del rows["age_unit"]
    if not reading.ours("birth_date") or reading.main_date not in rows:
        return
    born, on = rows.pop("birth_date").dt, rows[reading.main_date].dt
    years = on.year - born.year - (100 * on.month + on.day < 100 * born.month + born.day)
    wanted = years.notna() & (rows["age"].isna() if "age" in rows else True)
    if (odd := wanted & ~years.between(0, reading.schema["age"].high)).any():
        texts = reading.cells["birth_date"].given_in(odd)[:MOST_LABELS_SUGGESTED]
        mends = reading.labels("birth_date", dict.fromkeys(texts, "NA"), "or the right date")
        reading.question("birth_date", odd, "a date that gives no age from 0 to 120", "", *mends)
    reading.note("Age worked out from the date of birth", wanted)
    rows["age"] = years.astype(float).where(wanted, rows.get("age"))
    reading.headers.setdefault("age", reading.headers["birth_date"])
