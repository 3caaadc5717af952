"""Matching the identifiers of one file to those of another, and saying why they do not match."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as arrow

from helpers.data.linking.sample_names import inside
from helpers.data.reading.findings import quoted
from helpers.data.reading.state import Reading
from helpers.data.reading.values import BLANKS

SAMPLED = 2000
MOST_MISSPELT = 0.02  # as a share of the matches; in a large register a few are alike by chance


class Keys(NamedTuple):
    """A column's distinct `texts`, and each row's position among them: its code, or else -1."""

    texts: pa.Array
    codes: np.ndarray


def people(reading: Reading) -> Keys:
    ids = reading.rows["id"]
    if reading.id_texts is not None:
        return Keys(reading.id_texts, ids.to_numpy(np.int64, na_value=-1))
    codes, numbers = pd.factorize(ids)
    return Keys(pa.array(numbers.to_numpy(np.int64)).cast(pa.string()), codes)


def specimens(reading: Reading) -> Keys:
    assert reading.specimens is not None
    blank = arrow.is_in(arrow.utf8_lower(reading.specimens), pa.array(BLANKS))
    encoded = arrow.if_else(blank, None, reading.specimens).dictionary_encode().combine_chunks()
    return Keys(encoded.dictionary, np.asarray(encoded.indices.fill_null(-1), np.int64))


def _pairs(ours: pa.Array, theirs: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    found = np.asarray(arrow.index_in(ours, theirs).fill_null(-1))
    return np.flatnonzero(found >= 0), found[found >= 0]


def _rewritten(texts: pa.Array, *changes: tuple[str, str]) -> pa.Array:
    for pattern, replacement in changes:
        texts = arrow.replace_substring_regex(texts, pattern, replacement)
    return texts


def _shapes(texts: pa.Array) -> pa.Array:
    return _rewritten(texts, (r"^[1-9]\d*$", "1"), (r"\d", "9"), ("[a-z]", "a"), ("[A-Z]", "A"))


def forms(texts: pa.Array) -> pa.Array:
    """What identifiers from one source have in common: the places of their digits and letters."""
    return _rewritten(texts, (r"\d", "9"), (r"\pL", "A"))


def loosely(texts: pa.Array) -> pa.Array:
    """Without case, punctuation, a spreadsheet's .0, or any letters and zeros in front."""
    return _rewritten(arrow.utf8_lower(texts), (r"\.0+$|[^\pL\pN]", ""), (r"^\pL*0*(\d)", r"\1"))


def _sample(texts: pa.Array) -> pa.Array:
    return texts.take(np.arange(0, len(texts), len(texts) // SAMPLED + 1))


def _written_otherwise(ours: pa.Array, strays: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """The pairs that are one id in two forms. In one form, A12 and B12 are different people."""
    forms = {form for each in (ours, strays) for form in _shapes(_sample(each)).unique().tolist()}
    if len(forms) == 1 or not len(strays):
        return np.zeros(0, int), np.zeros(0, int)
    loose = loosely(strays).dictionary_encode()
    mine, key = _pairs(loosely(ours), loose.dictionary)
    pairs = pd.DataFrame({"mine": mine, "key": key, "text": ours.take(mine).to_pandas()})
    pairs = pairs.drop_duplicates("text").drop_duplicates("key", keep=False)
    pairs = pairs.merge(pd.DataFrame({"key": loose.indices}).reset_index(names="stray"))
    mine, stray = pairs["mine"].to_numpy(), pairs["stray"].to_numpy()
    differ = np.asarray(arrow.not_equal(_shapes(ours.take(mine)), _shapes(strays.take(stray))))
    return mine[differ], stray[differ]


def _alike(ours: pa.Array, strays: pa.Array, name: str) -> tuple[np.ndarray, np.ndarray]:
    """A specimen's number may lie inside a longer name. Two people's may differ by a suffix."""
    if name != "specimen_id" or not len(strays) or not len(inside(ours, _sample(strays))[0]):
        return _written_otherwise(ours, strays)
    mine, stray = inside(ours, strays)
    rest = np.setdiff1d(np.arange(len(strays)), stray)
    more, others = _written_otherwise(ours, strays.take(rest))
    return np.append(mine, more), np.append(stray, rest[others])


def match(
    ours: pa.Array, theirs: Keys, name: str, reading: Reading, base: Reading
) -> tuple[np.ndarray, np.ndarray]:
    """The positions of equal identifiers, among `ours` from the `base` file and in `theirs`."""
    mine, other = _pairs(ours, theirs.texts)
    if reading.assume.ids == "exact":
        return mine, other
    strays = np.flatnonzero(np.bincount(other, minlength=len(theirs.texts)) == 0)
    twin, stray = _alike(ours, theirs.texts.take(strays), name)
    if not len(twin):
        return mine, other
    rows = np.isin(theirs.codes, strays[stray])
    if reading.assume.ids == "loose":
        reading.note(
            "Identifiers that match once case, punctuation and affixes are set aside",
            rows,
        )
        return np.append(mine, twin), np.append(other, strays[stray])
    if len(twin) <= MOST_MISSPELT * len(mine):
        reading.note(f"Identifiers like one in `{base.kind}`, but in another form: no match", rows)
        return mine, other
    here, there = theirs.texts[strays[stray[0]]].as_py(), ours[twin[0]].as_py()
    reading.refuse(
        f"Column `{reading.headers[name]}` has identifiers that are written differently in the "
        f"`{base.kind}` file, and so would not match ({reading.where(rows)}: {quoted(here)} here "
        f"is {quoted(there)} there).",
        reading.setting("ids", "loose", "or exact, if they are different people"),
    )
    return mine, other
