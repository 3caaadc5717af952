"""Identifiers that would make different people one, or one person two."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as arrow

from helpers.data.dataset import repeats
from helpers.data.reading import columns
from helpers.data.reading.state import Reading
from helpers.data.rules.labels import ERROR, FORMULA

ROUNDED = r"^\d([.,]\d+)?[eE]\+(1[1-9]|[2-9]\d)$"
ENDS_IN_ZEROS = r"^(\d{15}0+|\d{6,}000000)$"


def _refuse_ids(reading: Reading, rows: np.ndarray, fault: str) -> None:
    assert reading.ids is not None
    reading.refuse(
        f"Column `{reading.headers['id']}` has {fault} ({reading.where(rows)}, like "
        f"{reading.ids[int(rows.argmax())].as_py()[:40]!r}), so different people would be taken "
        "for one. Export the identifiers again, as text.",
        reading.setting("ignore", ["id"], "repeats then go unseen"),
    )
    del reading.rows["id"]


def read(reading: Reading) -> None:
    """A spreadsheet rounds long identifiers, and drops their leading zeros."""
    if reading.ids is None:
        return
    if reading.assume.leading_zeros == "ignore":
        reading.ids = arrow.replace_substring_regex(reading.ids, r"^0+(\d+)$", r"\1")
    ids, texts = columns.identifiers(reading.ids)
    reading.rows["id"] = ids

    def having(pattern: str) -> np.ndarray:
        return np.asarray(arrow.match_substring_regex(reading.ids, pattern))

    # One quick search clears most files.
    odd = texts and arrow.any(arrow.match_substring_regex(texts, r"^[#=]|^Err|[eE]\+")).as_py()
    if odd and (rows := having(f"^({ERROR}|{FORMULA})$")).any():
        _refuse_ids(reading, rows, "spreadsheet errors or bare formulas")
    elif (odd and (rows := having(ROUNDED)).any()) or (
        (rows := repeats(reading.rows["id"])).any()
        and (rows := rows & having(ENDS_IN_ZEROS)).any()
        and (having(ENDS_IN_ZEROS) == having(r"^\d{12,}$")).all()
    ):
        _refuse_ids(reading, rows, "long numbers that a spreadsheet has rounded")
    elif texts is not None and not reading.assume.leading_zeros:
        _padded(reading, texts)


def _padded(reading: Reading, texts: pa.Array) -> None:
    padded = arrow.starts_with(texts, "0")
    if not padded.true_count or len(arrow.binary_length(texts).unique()) == 1:
        return
    bare = arrow.utf8_ltrim(texts.filter(padded), "0")
    if len(twins := bare.filter(arrow.is_in(bare, texts))):
        reading.warn(
            "**Some identifiers differ only by leading zeros.** They are read as different people.",
            reading.setting("leading_zeros", "ignore", "or matter, if they are different"),
            where=reading.where(np.asarray(arrow.is_in(reading.ids, twins))),
        )
