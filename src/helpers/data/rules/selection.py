"""Which rows the study wants."""

import numpy as np

from helpers.data.reading.findings import quoted, some
from helpers.data.reading.headers import selections
from helpers.data.reading.schema import NO, YES
from helpers.data.reading.state import Reading
from helpers.data.reading.values import BLANKS, fold

SELECTED = "By the study's"  # how the reason starts, for rows that the study chose to do without
_ALIKE = dict.fromkeys(YES, "yes") | dict.fromkeys(NO, "no") | dict.fromkeys(BLANKS, "")


def _having(reading: Reading, name: str, values: list[str]) -> np.ndarray:
    """The rows with one of the values. Failing that, yes, no and a blank match in any spelling."""
    cells = reading.cells[name]
    given, wanted = cells.given.map(fold), set(map(fold, values))
    texts = given.isin(wanted) | given.str.rstrip(".,; ").isin(wanted - {""})
    texts |= cells.coded.map(fold).isin(wanted)
    # F may be female and not false, so a column must hold nothing else to count as yes and no.
    is_flag = given[cells.counts > 0].isin(_ALIKE).all()
    alike = {_ALIKE[value] for value in wanted if value in _ALIKE and (is_flag or value in BLANKS)}
    return cells.rows(texts | given.map(_ALIKE).isin(alike))


def by_the_study(reading: Reading) -> None:
    """A row must have one of the values of each `keep`, and none of any `leave_out`."""
    chosen = {name: each for name, each in selections(reading).items() if name in reading.cells}
    unwanted = {}
    for name, (key, header, values) in chosen.items():
        having = _having(reading, name, values)
        if not having.any():
            has = some(map(quoted, reading.cells[name].given_in(~having)))
            none = f"**No row has a value that the study's `{key}` gives for `{header}`.**"
            if key == "keep":
                reading.refuse(f"{none.strip('*')} The column has {has}.")
                continue
            reading.warn(f"{none} Is it spelled as in the file?", where=has)
        else:
            absent = [each for each in values if not _having(reading, name, [each]).any()]
            reading.lacks(f"`{key}`, for `{header}`", absent)
        unwanted[f"{SELECTED} `{key}`, for `{header}`"] = ~having if key == "keep" else having
    for name in chosen:
        del reading.cells[name], reading.headers[name]
    left = np.ones(len(reading.numbers), bool)
    for why, rows in unwanted.items():
        reading.leave_out(why, rows[left])
        left &= ~rows


def negative_tests(reading: Reading) -> None:
    """A laboratory's extract may hold every test that it ran."""
    if cells := reading.ours("result"):
        negative = cells.rows(cells.texts == "negative")
        reading.leave_out("A negative or void test", negative, is_loss=False)
        if not (cells.counts[cells.texts == "positive"].any() or negative.any()):
            return
        reading.leave_out("No result for the test", cells.rows((cells.texts == "") & cells.open))
