"""Columns that a study neither uses nor ignores. Any may confound, or change a row's meaning."""

import re
import unicodedata
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
import pyarrow as pa

from helpers.data.reading import dates, values

UNNAMED = "unnamed: "  # and then the header
MOST_COLUMNS, MOST_LABELS, SAMPLED = 300, 100, 50
ORDINALS = (
    r"\d+(st|nd|rd|th)?|first|second(ary)?|third|fourth|fifth|primary|principal|main|other|"
    r"additional"
)


def plain(text: str) -> str:
    """A header or a label in small letters, with no accents, and one space between its words."""
    apart = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:200])
    bare = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", apart.casefold()))
    return re.sub(r"[\W_]+", " ", bare).strip()


def stem(header: str) -> str:
    """What a header shares with its numbered siblings."""
    return re.sub(rf"{ORDINALS}| ", "", plain(header).replace("booster", "dose"))


def in_order(header: str) -> list[int]:
    """A header's place among those siblings."""
    words = ["first|primary|principal|main", "second", "third", "fourth|booster"]
    places = [n for n, word in enumerate(words, 1) if re.search(word, plain(header))]
    return [*places, *map(int, re.findall(r"\d+", header))]


@dataclass
class Unused:
    """Such a column's `header` and `text`, at some `positions`, with the file's own `labels`."""

    header: str
    text: pa.ChunkedArray
    labels: dict[str, str]
    positions: np.ndarray | None = None

    def at(self, positions: np.ndarray) -> Self:
        is_whole = np.array_equal(positions, np.arange(len(self.text)))
        return self if is_whole else replace(self, positions=positions)

    @cached_property
    def _encoded(self) -> pa.DictionaryArray:
        is_coded = pa.types.is_dictionary(self.text.type)
        self.text = (self.text if is_coded else self.text.dictionary_encode()).unify_dictionaries()
        self.text = pa.chunked_array([whole := self.text.combine_chunks()])
        return whole

    @property
    def codes(self) -> np.ndarray:
        codes = self._encoded.indices.to_numpy()
        return codes if self.positions is None else codes[self.positions]

    @cached_property
    def counts(self) -> np.ndarray:
        return np.bincount(self.codes, minlength=len(self._encoded.dictionary))

    @cached_property
    def sample(self) -> pd.Series:
        """The first of its distinct values that are not blank, by their codes."""
        codes = np.flatnonzero(self.counts)[:SAMPLED]
        given = self._encoded.dictionary.take(codes).to_pylist()
        texts = pd.Series([values.tidy(self.labels.get(t, t)) for t in given], codes, object)
        return texts[[values.fold(text) not in values.BLANKS for text in texts]]

    @cached_property
    def distinct(self) -> int:
        """How many values it has. Past a few, a blank may count as one."""
        count = int(np.count_nonzero(self.counts))
        return len(self.sample) if count <= SAMPLED else count

    @property
    def blanks(self) -> int:
        looked_at = np.flatnonzero(self.counts)[:SAMPLED]
        return int(self.counts[looked_at].sum() - self.counts[self.sample.index].sum())

    @cached_property
    def holds_numbers(self) -> bool:
        texts = self.sample.tolist()
        return (
            sum(bool(re.fullmatch(r"[-+−]?[\d.,]+(e[-+]?\d+)?%?", t)) for t in texts)
            > len(texts) / 2
        )

    @cached_property
    def holds_dates(self) -> bool:
        """Numbers, as a spreadsheet may leave them, count only if the header says so."""
        if self.holds_numbers and not re.search(r"date|datum|fecha|\bdt\b", plain(self.header)):
            return False
        return sum(map(dates.is_date, self.sample)) > len(self.sample) / 2

    def rows(self, marked: pd.Series) -> np.ndarray:
        """Which rows have one of the `marked` values of its sample."""
        return np.isin(self.codes, marked.index[marked])

    def as_trait(self) -> pd.Series | None:
        """As numbers or labels; or None if it is constant, dates or free text."""
        is_long = len(self._encoded.dictionary) > MOST_LABELS
        if not self.distinct or (not self.holds_numbers and (is_long or self.holds_dates)):
            return None
        texts = pd.Series(self._encoded.dictionary, dtype=object)
        if is_long:
            found = pd.to_numeric(texts.str.replace(",", "."), errors="coerce").astype(np.float32)
        else:
            texts = texts.map(values.fold)
            found = texts.mask(texts.isin(values.BLANKS)).astype("category")
        trait = found.array.take(self.codes)
        return pd.Series(trait) if (trait != trait[0]).any() else None
