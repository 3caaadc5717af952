"""A mark of who is in a cohort. It names nobody, but lets pooling tell the same people twice."""

import numpy as np
import pandas as pd

BITS, FEWEST_KINDS, FEWEST_DAYS = 16, 20, 4


def _scores(values: pd.DataFrame | pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """Each row's hash, and that as `BITS` arbitrary numbers."""
    digest = pd.util.hash_pandas_object(values, index=False).to_numpy()
    places = 4 * np.arange(BITS, dtype=np.uint64)
    return digest, np.column_stack([(digest >> n).astype(np.uint8) & 15 for n in places])


def signature(rows: pd.DataFrame) -> dict[str, str]:
    """For each busy `week` of the `rows`, bits that sum up which ages and places came on which day.

    Each is the sign of a covariance, between scores that are drawn for the kinds of people and for
    the days. Other people's bits agree half the time, however alike their sites, and a few late or
    corrected rows change few of them.
    """
    traits = rows.filter(["age", "area", "region"])
    if traits.columns.empty:
        return {}
    traits = traits.astype(dict.fromkeys(traits.select_dtypes("number"), float))
    kind, people = _scores(traits)
    day, days = _scores(rows["date"].astype("datetime64[s]").astype(np.int64))
    found = {}
    for week, among in rows.groupby("week", observed=True).indices.items():
        kinds, dates = (len(pd.unique(each[among])) for each in (kind, day))
        if kinds >= FEWEST_KINDS and dates >= FEWEST_DAYS:
            covariance = (people[among] * (days[among] - days[among].mean(axis=0))).sum(axis=0)
            found[str(week)] = np.packbits(covariance > 0).tobytes().hex()
    return found
