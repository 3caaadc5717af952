"""Which stays have one of a study's `admission_diagnoses`, and which entries no stay has."""

import re
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as arrow

from helpers.data.cohorts import guard
from helpers.data.dataset import Doubt
from helpers.data.reading.findings import quoted, some
from helpers.data.reading.state import Reading

_CODE = r"[a-z]?\d[\da-z]*(?:\.[\da-z]*)?"
_RANGE = re.compile(rf"({_CODE}) ?(?:[-–—:]|to|\.\.) ?({_CODE})")
_ANY_SUBCODE = r"(?<=\d)\.?(x+|[*%_-]+)$"
LONGEST_CLASSIFIED = 5  # a longer number, such as SNOMED's, has no subcodes


def _bare(code: str) -> str:
    """Without its dot. A spreadsheet drops the first zero of 079.82."""
    code = re.sub(r"^\d\d?(?=\.)", lambda digits: digits[0].zfill(3), code)
    return re.sub(r"[\W_]+", "", code)


def _codes(text: str) -> list[str]:
    """Each code in a cell, with no prefix of its system; and the whole cell."""
    text = re.sub(r"\b([a-z]\d\d|\d{3})[-,](?=\d\d?\b)", r"\1.", text.casefold())
    # After a first code, the B12 of "vitamin B12" is part of its description.
    coded = re.sub(r"[a-z]{2} [a-z]\d\d\b(?!\.\d)", "", text) if re.match(r"\w\d\d", text) else text
    parts = [each.strip(".") for each in re.split(r"[^\w.]+|_", coded)]
    parts += [
        each
        for part in parts
        for each in re.split(r"(?<=\d{3}|\.\d\d|\d\.\d)(?=[a-z]\d\d)", part)[1:]
    ]
    parts = [re.sub(r"^(icd\.?(9|10)(cm)?\.?|d)(?=[a-z]\d\d)", "", each) for each in parts]
    return [*map(_bare, [text, *parts])]


def _is_classified(code: str) -> bool:
    return not code.isdecimal() or len(code) <= LONGEST_CLASSIFIED


def _is_under(entry: str, code: str) -> bool:
    return code.startswith(entry) if _is_classified(code) else code == entry


def _is_within(low: str, high: str, code: str) -> bool:
    is_alike = len(code) >= 3 and code[1].isdecimal() and code[0].isalpha() == low[0].isalpha()
    is_alike &= _is_classified(code)
    return is_alike and low <= code.ljust(len(low), "0") and code[: len(high)] <= high


def _test(entry: str) -> Callable[[str], bool]:
    """Whether a code is the `entry`, under it, or within it if that is a range."""
    entry = " ".join(re.sub(_ANY_SUBCODE, "", each) for each in entry.casefold().split())
    entry = re.sub(r"^icd\W*(9|10)(\W*cm)?\W+|\.x(?=[-–])", "", entry)
    if (ends := _RANGE.fullmatch(entry)) and len(high := _bare(ends[2])) > 1:
        low = _bare(ends[1])
        return partial(
            _is_within, low, low[0] + high if high.isdecimal() > low.isdecimal() else high
        )
    if re.fullmatch(r"\d+\.0+", entry):  # as a number, 487.0 is written 487
        whole = _bare(entry.partition(".")[0] + ".")
        return lambda code: code == whole or _is_under(_bare(entry), code)
    return partial(_is_under, _bare(entry))


def _having(diagnoses: pd.Series, entries: list[str]) -> dict[str, np.ndarray]:
    """For each of the `entries`, which of the distinct cells have it; and last, a blank."""
    lists = arrow.split_pattern(pa.array(diagnoses.cat.categories, pa.string()), "; ")
    parts, cell = lists.flatten().dictionary_encode(), np.asarray(arrow.list_parent_indices(lists))
    codes, found = [*map(_codes, parts.dictionary.to_pylist())], {}
    for entry in entries:
        test = _test(entry)
        by_part = np.array([any(map(test, each)) for each in codes], bool)
        found[entry] = np.bincount(cell, by_part[parts.indices], len(lists) + 1) > 0
    return found


def _account_for(reading: Reading, entry: str) -> None:
    """A rare code may have no stay. Anything else that has none was not understood."""
    given = reading.rows["diagnosis"].cat.categories
    code = re.sub(_ANY_SUBCODE, "", entry.casefold())
    within = given[
        given.str.replace(r"[\W_]", "", regex=True).str.contains(_bare(code), case=False)
    ]
    said = f"The entry {quoted(entry)} of `admission_diagnoses` matches no stay"
    if re.fullmatch(r"[a-z]\d[\w.]*", code) and len(within):
        reading.refuse(
            f"{said}, though it is inside {quoted(within[0])}. Write it as the file does."
        )
    elif not (re.fullmatch(_CODE, code) or _RANGE.fullmatch(code)):
        reading.refuse(
            f"{said}, and is neither a code nor a range. Write it like J12.8 or J12-J18."
        )
    else:
        reading.unmatched.append(f"`admission_diagnoses`: {quoted(entry)} matches no stay")


def mark(reading: Reading) -> None:
    """Add to the stays whether each `counts`."""
    rows, given = reading.rows, reading.study.admission_diagnoses
    entries = [each.strip() for entry in given for each in re.split(r"[,;] *(?=\w\d\d)", entry)]
    rows["counts"] = not entries
    if not entries:
        return
    codes, having = rows["diagnosis"].cat.codes.to_numpy(), _having(rows["diagnosis"], entries)
    rows["counts"] = np.any([*having.values()], axis=0)[codes]
    if not rows["counts"].any():
        commonest = some(map(quoted, rows["diagnosis"].value_counts().index[:7]))
        reading.refuse(
            f"No stay has one of the `admission_diagnoses`. The commonest are {commonest}."
        )
        return
    for entry in [each for each in having if not having[each][codes].any()]:
        _account_for(reading, entry)
    if rows["diagnosis"].isna().mean() > guard.MANY_EVENTS:
        said = "**Over a tenth of the stays have no diagnosis yet, and so do not count.**"
        reading.warn(Doubt(said, False, "admission"), where=reading.where(rows["diagnosis"].isna()))
