"""One column of text as typed values, with a note of every value that could not be read."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as arrow

from helpers.data.reading import dates, values
from helpers.data.reading.schema import DOSE_DATES, NO, UNKNOWN, YES, Column


@dataclass
class Cells:
    """A column as its distinct tidied `texts`, and for each row the position of its text."""

    texts: pd.Series
    codes: np.ndarray

    @classmethod
    def of(cls, column: pa.ChunkedArray, spec: Column) -> "Cells":
        if not pa.types.is_dictionary(column.type):
            column = column.fill_null("").dictionary_encode()
        encoded = column.unify_dictionaries().combine_chunks()
        texts = encoded.dictionary
        if spec.type == "date":  # with times gone, far fewer values differ
            texts = pa.array(
                dates.without_time(pd.Series(texts, dtype="string[pyarrow]").str.strip())
            )
        codes, distinct = pd.factorize(texts.to_numpy(zero_copy_only=False))
        tidied = pd.Series([values.tidy(text) for text in distinct], dtype=object)
        return cls(tidied, codes.astype(np.int32)[encoded.indices.to_numpy()])

    @property
    def empty(self) -> np.ndarray:
        return (self.texts == "").to_numpy()[self.codes]

    def relabel(self, spec: Column, labels: Mapping[str, str]) -> pd.Series:
        """The texts after the study's labels and the known spellings; "" where missing."""
        known = dict.fromkeys(values.BLANKS, "") | {
            values.fold(spelling): level
            for level, spellings in spec.levels.items()
            for spelling in (level, *spellings.split("|"))
        }
        theirs = {values.fold(theirs): ours for theirs, ours in labels.items()}
        given = (theirs.get(values.fold(text), text) for text in self.texts)
        renamed = [known.get(values.fold(text), text) or spec.blank or "" for text in given]
        return pd.Series(renamed, dtype=object)


def identifiers(column: pa.ChunkedArray) -> pd.arrays.IntegerArray:
    """Identifiers as integers that are equal where the texts are, and missing where blank."""
    text = arrow.utf8_trim_whitespace(column.cast(pa.string()))
    text = arrow.if_else(arrow.is_in(arrow.utf8_lower(text), pa.array(values.BLANKS)), None, text)
    plain = arrow.and_(arrow.ascii_is_decimal(text), arrow.invert(arrow.starts_with(text, "0")))
    if arrow.all(plain).as_py() and arrow.max(arrow.binary_length(text)).as_py() < 19:
        numbers = text.cast(pa.int64())
    else:
        numbers = text.dictionary_encode().combine_chunks().indices.cast(pa.int64())
    missing = np.asarray(numbers.is_null())
    return pd.arrays.IntegerArray(np.asarray(numbers.fill_null(0)), missing)


def infer(cells: Cells, spec: Column, labels: Mapping[str, str]) -> Column:
    """What a user's own column holds: yes and no, numbers, or labels."""
    texts = cells.relabel(spec, labels)
    rows = np.bincount(cells.codes, minlength=len(texts))
    given = (texts != "").to_numpy() & (rows > 0)
    texts, rows = texts[given], rows[given]
    numbers = values.parse_numbers(texts, whole=False)
    needs_numbers = spec.form in ("spline", "log")
    answers = set(f"{YES}|{NO}|{UNKNOWN}".split("|"))
    if not needs_numbers and set(texts.map(values.fold)) <= answers:
        return Column("label", levels={"No": NO, "Yes": YES})
    numeric = np.isfinite(numbers) | texts.str.fullmatch(r"-?\d[\d ,.']*").to_numpy(bool)
    # A few stray words among numbers are faults, and must not turn every number into a label.
    if needs_numbers or (spec.form != "C" and rows[numeric].sum() > rows.sum() / 2):
        whole = np.isfinite(values.parse_numbers(texts, whole=True)).all()
        return Column("whole" if whole else "number", low=-1e15, high=1e15, form=spec.form)
    if np.isfinite(numbers).all():
        ordered = texts.iloc[np.argsort(numbers)].map(values.fold)
        return Column("label", levels={text: text for text in ordered})
    return Column("label", levels={"None": "none|nil", "No": "no"})  # here "None" is an answer


def convert(
    cells: Cells, spec: Column, labels: Mapping[str, str], day_first: bool
) -> tuple[np.ndarray | pd.Categorical, np.ndarray]:
    """The column's values, and which of its distinct texts are not acceptable."""
    texts = cells.relabel(spec, labels)
    if spec.type in ("label", "choice"):
        typed = _categories(texts, np.bincount(cells.codes, minlength=len(texts)), spec)
        return typed.take(cells.codes), (texts != "").to_numpy() & typed.isna()
    if spec.type == "date":
        days = [dates.parse_date(text, day_first) for text in texts]
        parsed = np.array(days, "datetime64[D]").astype("datetime64[ns]")
    elif spec.type == "flag":
        parsed = texts.map({"yes": 1, "no": 0}).to_numpy(np.float32)
    else:
        parsed = values.parse_numbers(texts, spec.type == "whole")
        parsed[(parsed < spec.low) | (parsed > spec.high)] = np.nan
    return parsed[cells.codes], (texts != "").to_numpy() & pd.isna(parsed)


def _categories(texts: pd.Series, rows: np.ndarray, spec: Column) -> pd.Categorical:
    levels = [level for level in spec.levels if level]
    if spec.type == "choice":
        return pd.Categorical(texts, levels)
    # Labels that differ only in case are one level, spelled as most of its rows spell it.
    commonest = pd.Series(rows).groupby(texts).sum().sort_values(ascending=False, kind="stable")
    spelling = {values.fold(text): text for text in reversed(commonest.index[commonest > 0])}
    others = [spelling[key] for key in sorted(spelling) if key and spelling[key] not in levels]
    present = [level for level in levels if level in spelling.values()]
    return pd.Categorical([spelling.get(values.fold(text)) for text in texts], present + others)


def complaint(name: str, spec: Column, kind: str) -> tuple[str, str]:
    """What is wrong with an unacceptable value, and the remedy."""
    remap = f"`labels: {{{kind}: {{{name}: {{THEIRS: OURS}}}}}}` in the study"
    if name in DOSE_DATES:  # an empty cell would turn an unknown status into none
        remedy = (
            "Leave it empty for no dose; if you do not know, also put Unknown in `vaccination`."
        )
        return "an unreadable date", f"Write dates like 2020-11-01. {remedy}"
    if spec.type == "date":
        return "an unreadable date", "Write dates like 2020-11-01, or leave the cell empty."
    if spec.type in ("number", "whole"):
        noun = "whole number" if spec.type == "whole" else "number"
        span = f" from {spec.low:g} to {spec.high:g}" if spec.high < 1e9 else ""
        remedy = f"Correct it, or map it to NA with {remap}."
        if spec.form == "":
            remedy += " If the values are categories, write the covariate as C(name)."
        return f"a value that is not a {noun}{span}", remedy
    choices = ", ".join(level or "NA" for level in spec.levels)
    return "an unknown label", f"Use one of: {choices}; or map it with {remap}."
