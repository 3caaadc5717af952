"""Several rows as one: the tests of an episode, or the parts of a hospital stay."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from helpers.data.dataset import Dataset, taken

# Columns that belong together, and each row's rank as their source. A blank rank cannot be one.
Brought = tuple[list[str], pd.Series]


def with_earliest(rows: pd.DataFrame, *columns: str) -> list[Brought]:
    """The `columns` come from the row in which the first of them is earliest."""
    return [(list(columns), rows[columns[0]])] if columns[0] in rows else []


def with_any(rows: pd.DataFrame, *flags: str) -> list[Brought]:
    """Each of the `flags` is yes if any row's is."""
    return [
        ([name], -rows[name]) for name in flags if name in rows and rows[name].dtype.kind == "f"
    ]


def merged(found: Dataset, first: np.ndarray, brought: Iterable[Brought], why: str) -> Dataset:
    """Keep each row's `first`, with the values that the others have `brought` to it."""
    rows, is_first = found.rows, first == np.arange(len(first))
    if is_first.all():
        return found
    kept, shared = np.flatnonzero(is_first), np.flatnonzero(np.bincount(first)[first] > 1)
    together = taken(rows, kept)
    for columns, rank in brought:
        able = shared[rank.notna().to_numpy()[shared]]
        # Where ranks tie, the first row leads, and then the order is the file's.
        ranked = able[np.lexsort((~is_first[able], rank.to_numpy()[able], first[able]))]
        best = ranked[np.diff(first[ranked], prepend=-1) != 0]
        source = np.arange(len(rows))
        source[first[best]] = best
        for name in filter(rows.__contains__, columns):
            together[name] = rows[name].array[source[kept]]
    return replace(found, rows=together, excluded=found.excluded | {why: len(rows) - len(kept)})
