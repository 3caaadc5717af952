"""Which episode each sequence is of: by its specimen, or else by its person."""

import numpy as np
import pandas as pd

from helpers.data.cohorts.episodes import UNDATED, day_numbers
from helpers.data.linking import keys, reruns
from helpers.data.linking.base import Base
from helpers.data.linking.timeline import Timeline
from helpers.data.reading.state import Reading

# A sequence's date may be its specimen's or its result's. These never reach another episode.
DAYS_BEFORE, DAYS_AFTER = 28, 60


def _by_person(rows: pd.DataFrame, timeline: Timeline, is_stray: np.ndarray) -> np.ndarray:
    """The episode by `id` alone, where that leaves no doubt; or else -1.

    With no date, the person must have one episode and one lineage. Nor may the sequence be a stray,
    of a specimen that the tests lack, as that could be of any infection.
    """
    person, day = rows["id"].to_numpy(), day_numbers(rows["date"])
    sound = rows["lineage"].mask(reruns.is_poor(rows))
    agree = sound.groupby(person).transform("nunique").to_numpy() <= 1
    undated = np.where(agree & ~is_stray, timeline.only(person), -1)
    return np.where(day == UNDATED, undated, timeline.holding(person, day, DAYS_BEFORE, DAYS_AFTER))


def _by_specimen(reading: Reading, tests: Reading, base: Base) -> pd.DataFrame:
    """For each sequence, its test's `id`, `date` and `episode`, and whether it `is_stray`."""
    if reading.specimens is None or tests.specimens is None:
        return base.tests[:0].reindex(reading.rows.index).assign(is_stray=False)
    theirs = keys.specimens(reading)
    mine, other = keys.match(
        tests.specimens.combine_chunks(), theirs, "specimen_id", reading, tests
    )
    pairs = base.tests.reindex(mine).assign(key=other).dropna().drop_duplicates(["key", "episode"])
    is_stray = (theirs.codes >= 0) & ~np.isin(theirs.codes, pairs["key"])
    # A number that two episodes have, as when it is used again each year, names neither.
    pairs = pairs.drop_duplicates("key", keep=False).set_index("key")
    return pairs.reindex(theirs.codes).reset_index(drop=True).assign(is_stray=is_stray)


def placed(rows: pd.DataFrame, reading: Reading, tests: Reading, base: Base) -> pd.DataFrame:
    """The `rows` with their `episode` or -1, and with the `id` and `date` of any specimen found."""
    test = _by_specimen(reading, tests, base)
    rows = rows.assign(date=rows.get("date", pd.Series(pd.NaT, rows.index, "datetime64[ns]")))
    by_person = _by_person(rows, base.timeline, test["is_stray"].to_numpy())
    is_anothers = test["id"].notna() & (rows["id"] >= 0) & (rows["id"] != test["id"])
    episode = test["episode"].fillna(pd.Series(by_person)).mask(is_anothers, -1)
    rows = rows.assign(
        id=test["id"].fillna(rows["id"]).astype(int),
        date=test["date"].fillna(rows["date"]),
        episode=episode.astype(int),
    )
    if reading.specimens is not None and test["date"].hasnans:  # a rerun may have a later date
        specimen = pd.Series(keys.specimens(reading).codes).replace(-1, np.nan)
        first = rows["date"].groupby([specimen, rows["episode"]]).transform("min")
        rows["date"] = first.fillna(rows["date"])
    return reruns.ranked(rows, reading)
