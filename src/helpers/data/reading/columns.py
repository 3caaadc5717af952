"""One column of text, and its values once typed."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as arrow

from helpers.data.reading import dates, values
from helpers.data.reading.schema import NO, UNKNOWN, YES, Column

NO_ANSWER = {*values.BLANKS, *UNKNOWN, "refused", "don't know", "not applicable"}
TIMES_SAMPLED = 2000


def _known(spec: Column) -> dict[str, str]:
    return dict.fromkeys(values.BLANKS, "") | {
        values.fold(spelling): level
        for level, spellings in spec.levels.items()
        for spelling in (level, *spellings)
    }


@dataclass
class Cells:
    """A column as the distinct texts that it has `given`, and each row's position among them.

    The rules turn `given` into `texts`, but not those that the study's labels have `stated`.
    """

    given: pd.Series
    codes: np.ndarray
    clocks: set[tuple[int, int | None]] = field(default_factory=set)  # a sample of its times
    texts: pd.Series = field(init=False)
    coded: pd.Series = field(init=False)  # `given`, before the file's own labels
    named: pd.Series = field(init=False)  # `given`, after the study's and the file's own labels
    stated: np.ndarray = field(init=False)
    days: np.ndarray = field(init=False)  # for dates

    @classmethod
    def of(cls, column: pa.ChunkedArray, spec: Column, times: bool = False) -> "Cells":
        """A date loses its time of day, unless `times`."""
        if not pa.types.is_dictionary(column.type):
            column = column.dictionary_encode()
        encoded = column.unify_dictionaries().combine_chunks()
        texts, clocks = encoded.dictionary, set()
        if spec.type == "date":  # with times gone, far fewer values differ
            stamps = pd.Series(texts, dtype="string[pyarrow]").str.strip()
            sample = stamps[:: len(stamps) // TIMES_SAMPLED + 1]
            clocks = set(filter(None, map(dates.clock, sample)))
            texts = pa.array((dates.without_seconds if times else dates.without_time)(stamps))
        codes, distinct = pd.factorize(texts.to_numpy(zero_copy_only=False))
        tidied = pd.Series([values.tidy(text) for text in distinct], dtype=object)
        codes = codes.astype(np.int16 if len(tidied) < 2**15 else np.int32)
        return cls(tidied, codes.take(encoded.indices.to_numpy()), clocks)

    @classmethod
    def joined(cls, parts: list["Cells"]) -> tuple["Cells", np.ndarray]:
        """The first of the `parts`, with all their texts; and a row of codes for each part."""
        starts = np.cumsum([0, *(len(each.given) for each in parts)])
        codes = np.array([each.codes + start for each, start in zip(parts, starts, strict=False)])
        whole = cls(pd.Series(), codes[0])
        for name in ("given", "texts", "coded", "named"):
            setattr(whole, name, pd.concat([getattr(p, name) for p in parts], ignore_index=True))
        for name in [each for each in ("stated", "days") if hasattr(parts[0], each)]:
            setattr(whole, name, np.concatenate([getattr(each, name) for each in parts]))
        return whole, codes

    @cached_property
    def counts(self) -> np.ndarray:
        """How many rows have each text."""
        return np.bincount(self.codes, minlength=len(self.given))

    @property
    def open(self) -> np.ndarray:
        """Which texts the rules may question."""
        return ~self.stated & (self.counts > 0)

    def rows(self, texts: pd.Series | np.ndarray) -> np.ndarray:
        """Which rows have one of the marked texts."""
        texts = np.asarray(texts, bool)
        return texts.take(self.codes) if texts.any() else np.zeros(len(self.codes), bool)

    def given_in(self, rows: pd.Series | np.ndarray) -> pd.Series:
        return self.given[np.unique(self.codes[rows])]

    def matching(self, pattern: str) -> np.ndarray:
        return self.texts.str.fullmatch(pattern, case=False).to_numpy(bool) & self.open

    def take(self, rows: np.ndarray) -> None:
        self.recode(self.codes[rows])

    def recode(self, codes: np.ndarray) -> None:
        self.codes = codes
        self.__dict__.pop("counts", None)

    def label(self, spec: Column, labels: Mapping[str, str], own: Mapping[str, str]) -> None:
        """Apply the study's labels, to the codes or else to the file's `own` labels for them."""
        theirs = {values.fold(theirs): ours for theirs, ours in labels.items()}
        self.coded = self.given
        if own:
            by_code = self.given.map(values.fold).isin(theirs)
            self.given = self.given.where(by_code, self._worded(spec, own))
        folded = self.given.map(values.fold)
        self.stated = folded.isin(theirs).to_numpy(bool)
        self.named = self.given.mask(self.stated, folded.map(theirs))
        self.spell(spec)

    def _worded(self, spec: Column, own: Mapping[str, str]) -> pd.Series:
        """Labels in place of codes. A number keeps its value, unless its label says it has none."""
        worded = self.given.map(lambda code: values.tidy(own.get(code, code)))
        unlabelled = ~self.given.isin(own) & ~self.given.map(values.fold).isin(values.BLANKS)
        measured = spec.form != "C" and (bool(spec.form) or unlabelled.any())
        if spec.type in ("number", "whole", "date") or (spec.type == "own" and measured):
            unanswered = self.given.isin(own) & worded.map(values.fold).isin(NO_ANSWER)
            return self.given.mask(unanswered, "NA")
        return worded

    def spell(self, spec: Column) -> None:
        """Set `texts` by the known spellings; "" where missing."""
        known = _known(spec)
        self.texts = pd.Series([known.get(values.fold(t), t) for t in self.named], dtype=object)


def identifiers(text: pa.ChunkedArray) -> tuple[pd.arrays.IntegerArray, pa.Array | None]:
    """Identifiers as integers that are equal where the texts are, and missing where blank.

    Unless they are plain numbers, the integers are positions in the texts returned with them.
    """
    plain = arrow.and_(arrow.ascii_is_decimal(text), arrow.invert(arrow.starts_with(text, "0")))
    if not arrow.all(plain).as_py():
        blank = arrow.is_in(arrow.utf8_lower(text), pa.array(values.BLANKS))
        text, plain = arrow.if_else(blank, None, text), arrow.or_(plain, blank)
    if arrow.all(plain).as_py() and (arrow.max(arrow.binary_length(text)).as_py() or 0) < 19:
        numbers, distinct = text.cast(pa.int64()), None
    else:
        encoded = text.dictionary_encode().combine_chunks()
        numbers, distinct = encoded.indices.cast(pa.int64()), encoded.dictionary
    missing = np.asarray(numbers.is_null())
    return pd.arrays.IntegerArray(np.asarray(numbers.fill_null(0)), missing), distinct


def infer(cells: Cells, spec: Column) -> Column:
    """What a user's own column holds: yes and no, numbers, or labels."""
    given = (cells.texts != "").to_numpy() & (cells.counts > 0)
    texts, rows = cells.texts[given], cells.counts[given]
    numbers = values.parse_numbers(texts, whole=False)
    needs_numbers = spec.form in ("spline", "log")
    if not needs_numbers and set(texts.map(values.fold)) <= {*YES, *NO, *UNKNOWN}:
        return Column("label", levels={"No": NO, "Yes": YES}, most=spec.most)
    numeric = np.isfinite(numbers) | texts.str.fullmatch(r"-?\d[\d ,.']*").to_numpy(bool)
    # A few stray words among numbers are faults, and must not turn every number into a label.
    if needs_numbers or (spec.form != "C" and rows[numeric].sum() > rows.sum() / 2):
        wholes = values.parse_numbers(texts[numeric], whole=True)
        whole = numeric.any() and np.isfinite(wholes).all()
        return Column("whole" if whole else "number", low=-1e15, high=1e15, form=spec.form)
    if np.isfinite(numbers).all():
        ordered = texts.iloc[np.argsort(numbers)].map(values.fold)
        return Column("label", levels={text: [] for text in ordered}, most=spec.most)
    # Among labels, "None" is an answer and not a blank.
    return Column("label", levels={"None": ["nil"], "No": []}, most=spec.most)


def parse(cells: Cells, spec: Column) -> np.ndarray | pd.Categorical:
    """The value of each distinct text; blank where it has none."""
    if spec.type in ("label", "choice"):
        return _categories(cells.texts.replace("", spec.blank or ""), cells.counts, spec)
    if spec.type == "date":
        return cells.days.astype("datetime64[ns]")
    numbers = values.parse_numbers(cells.texts, spec.type == "whole")
    if spec.type == "flag":
        words = cells.texts.map({"yes": 1, "no": 0}).to_numpy(np.float32)
        return np.where(np.isin(numbers, [0, 1]), numbers, words).astype(np.float32)
    return np.where((numbers < spec.low) | (numbers > spec.high), np.nan, numbers)


def _categories(texts: pd.Series, rows: np.ndarray, spec: Column) -> pd.Categorical:
    levels = [level for level in spec.levels if level]
    if spec.type == "choice":
        return pd.Categorical(texts, levels)
    # Labels that differ only in case are one level, spelled as most of its rows spell it.
    commonest = pd.Series(rows).groupby(texts).sum().sort_values(ascending=False, kind="stable")
    spelling = {values.fold(text): text for text in reversed(commonest.index[commonest > 0])}
    spelled, known = set(spelling.values()), set(levels)
    others = [spelling[key] for key in sorted(spelling) if key and spelling[key] not in known]
    present = [level for level in levels if level in spelled]
    return pd.Categorical([spelling.get(values.fold(text)) for text in texts], present + others)
