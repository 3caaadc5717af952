"""A mark of who is in a cohort. It names nobody, but lets pooling tell the same people twice."""

import numpy as np
import pandas as pd
from scipy import sparse

from helpers.data.dataset import only

BITS, FEWEST_KINDS, FEWEST_DAYS = 16, 20, 4


def _hashes(values: pd.DataFrame | pd.Series) -> np.ndarray:
    return pd.util.hash_pandas_object(values, index=False).to_numpy()


def _scores(hashes: np.ndarray) -> np.ndarray:
    """Each as `BITS` arbitrary numbers."""
    return ((hashes[:, None] >> 4 * np.arange(BITS, dtype=np.uint64)) & 15).astype(float)


def signature(rows: pd.DataFrame) -> dict[str, str]:
    """For each busy `week` of the `rows`, bits that sum up which ages and places came on which day.

    Each is the sign of a covariance, between scores that are drawn for the kinds of people and for
    the days. Other people's bits agree half the time, however alike their sites, and a few late or
    corrected rows change few of them.
    """
    traits = only(rows, ["age", "area", "region"])
    if traits.columns.empty:
        return {}
    traits = traits.astype(dict.fromkeys(traits.select_dtypes("number"), float), copy=False)
    (kind, kinds), (day, dates) = pd.factorize(_hashes(traits)), pd.factorize(rows["date"])
    counts = sparse.csr_array((np.ones(len(rows)), (day, kind)))
    people, sizes = counts @ _scores(kinds), counts.sum(axis=1)
    days = _scores(_hashes(pd.Series(dates.astype("datetime64[s]").astype(np.int64))))
    week_of = rows["week"].groupby(day).first()
    found = {}
    for week, among in week_of.groupby(week_of, observed=True).indices.items():
        if len(among) >= FEWEST_DAYS and np.count_nonzero(counts[among].sum(0)) >= FEWEST_KINDS:
            centred = days[among] - np.average(days[among], 0, sizes[among])
            found[str(week)] = np.packbits((people[among] * centred).sum(0) > 0).tobytes().hex()
    return found
