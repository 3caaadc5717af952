"""Identifiers that would make different people one, or one person two."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as arrow

from helpers.data.dataset import repeats
from helpers.data.reading import columns
from helpers.data.reading.findings import quoted
from helpers.data.reading.state import Reading
from helpers.data.rules.labels import ERROR, FORMULA

ROUNDED = r"^\d([.,]\d+)?[eE]\+(1[1-9]|[2-9]\d)$"
ENDS_IN_ZEROS = r"^(\d{15}0+|\d{6,}000000)$"
STAND_IN = r"(?i)^[\W_]*([0 -]+|[9 -]{6,}|1{8,}|0?1234567890?|x+|(unk|untrace|anon|not? ).*)$"
FEWEST_SHARING = 5


def _refuse_ids(reading: Reading, rows: np.ndarray, fault: str) -> None:
    assert reading.ids is not None
    without = reading.setting("ignore", ["id"], "repeats then go unseen")
    reading.refuse(
        f"Column `{reading.headers['id']}` has {fault} ({reading.where(rows)}, like "
        f"{quoted(reading.ids[int(rows.argmax())].as_py())}), so different people would be taken "
        "for one. Export the identifiers again, as text.",
        *([] if reading.study.linked else [without]),
    )
    del reading.rows["id"]


def read(reading: Reading) -> None:
    """A spreadsheet rounds long identifiers, and drops their leading zeros."""
    if reading.ids is None:
        return
    if reading.assume.leading_zeros == "ignore":
        reading.ids = arrow.replace_substring_regex(reading.ids, r"^0+(\d+)$", r"\1")
    ids, texts = columns.identifiers(reading.ids)
    reading.rows["id"], reading.id_texts = ids, texts

    def having(pattern: str) -> np.ndarray:
        return np.asarray(arrow.match_substring_regex(reading.ids, pattern))

    # One quick search clears most files.
    odd = texts and arrow.any(arrow.match_substring_regex(texts, r"^[#=]|^Err|[eE]\+")).as_py()
    if odd and (rows := having(f"^({ERROR}|{FORMULA})$")).any():
        _refuse_ids(reading, rows, "spreadsheet errors or bare formulas")
    elif (odd and (rows := having(ROUNDED)).any()) or (
        arrow.max(arrow.binary_length(reading.ids)).as_py() >= 12
        and (rows := repeats(reading.rows["id"])).any()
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


def stand_ins(reading: Reading) -> None:
    """An id that different people share, such as 9999999999 for the untraced, is no id."""
    rows = reading.rows
    if "id" not in rows or not (several := repeats(rows["id"])).any():
        return
    people = rows.filter(["id", "age", "sex", reading.main_date])[several]
    by_id = people.groupby("id")
    shared = by_id["id"].transform("size") >= FEWEST_SHARING
    if shared.any():
        assert reading.ids is not None
        texts = reading.ids.take(people.index[shared].to_numpy())
        shared[shared] = np.asarray(arrow.match_substring_regex(texts, STAND_IN))
    # The paper's rule excludes every repeat, whoever it is.
    as_in_paper = reading.kind == "community" and reading.study.repeat_tests == "exclude"
    if {"age", reading.main_date} <= set(people) and not (reading.assume.bands or as_in_paper):
        born = people[reading.main_date].dt.year - people["age"]
        by_birth = born.groupby(people["id"])
        apart = by_birth.transform("max") - by_birth.transform("min") > 3
        # One wrong age is a slip, unless the sex differs too, or ids are often used again.
        odd = people[apart].groupby("id")[[*people.filter(["age", "sex"])]].transform("nunique")
        shared[apart] |= (odd["age"] > 2) | (odd.get("sex", 1) > 1)
        reused = people["id"][apart].nunique() > max(FEWEST_SHARING, by_id.ngroups / 4)
        shared |= apart & reused
    marked = rows.index.isin(people.index[shared])
    reading.note("An `id` that different people share, as a placeholder is: read as none", marked)
    rows["id"] = rows["id"].mask(marked)
