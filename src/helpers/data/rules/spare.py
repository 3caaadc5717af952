"""Columns that were taken for ours by a header which files also use for other things."""

import numpy as np
import pandas as pd

from helpers.data.reading import columns, dates
from helpers.data.reading.schema import FLAGS, OUTCOME_DATES
from helpers.data.reading.state import Reading

# Beside the second column, the first only serves to check it or to fill it in.
BESIDE = {flag: f"{outcome}_date" for outcome, flag in FLAGS.items()} | {"outcome": "death_date"}
BESIDE |= {"dose_number": "dose_date"}
DECISIVE = ("result", "age_unit")


def _unreadable(reading: Reading, name: str) -> np.ndarray:
    cells, spec = reading.cells[name], reading.schema[name]
    if spec.type == "date":
        readable = cells.texts.map(lambda text: dates.is_date(text) or dates.is_placeholder(text))
    else:
        readable = ~pd.isna(columns.parse(cells, spec))
    return ~np.asarray(readable, bool) & (cells.texts != "").to_numpy() & cells.open


def _has_values(reading: Reading, name: str) -> bool:
    cells = reading.cells.get(name)
    return bool(cells and cells.counts[cells.texts != ""].any())


def misfits(reading: Reading) -> None:
    """A column is not ours if most of its values do not fit, and the file can do without it."""
    dated = reading.kind != "community" or any(name in reading.cells for name in OUTCOME_DATES)
    for name in [each for each in reading.cells if reading.is_spare(each) and each != "birth_date"]:
        cells, odd = reading.cells[name], _unreadable(reading, name)
        given = cells.counts[cells.texts != ""]
        is_outcome = name in (*BESIDE, "outcome_date")
        if cells.counts[odd].sum() > given.sum() / 2 and (dated or not is_outcome):
            are_codes = cells.texts[odd].str.len().max() <= 3 and np.count_nonzero(given) > 1
            if name in DECISIVE and are_codes and not reading.assume.other_columns:
                continue  # its codes are refused, as they may say which rows count, or what age
            reading.set_aside(name)
        elif _has_values(reading, BESIDE.get(name, "")):
            reading.rewrite(name, odd, "", f"Values of `{name}` that cannot be read: not used")


def needless(reading: Reading) -> None:
    """What cannot change a result is not read, and so not questioned."""
    ages = reading.cells.get("age")
    unneeded = {
        "birth_date": ages and not ages.counts[ages.texts == ""].any(),
        "age_unit": not ages,
        "outcome_date": not {"outcome", "died"} & set(reading.cells),
    }
    for name in unneeded:
        if unneeded[name] and reading.ours(name) and reading.is_spare(name):
            reading.set_aside(name)
