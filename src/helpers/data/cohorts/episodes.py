"""A person's positive tests, as episodes of infection."""

import numpy as np
import pandas as pd

from helpers.data.cohorts.immunity import NEW_EPISODE_DAYS
from helpers.data.cohorts.marker import has_status
from helpers.data.cohorts.merging import merged, with_any, with_earliest
from helpers.data.dataset import Dataset, repeats
from helpers.data.reading.schema import CT, FLAGS
from helpers.study import Study

LATER_TEST = "A further row of an episode, whose first test is kept"
REPEATED = "Identifier appears more than once"
STATUS = ["sgtf", *CT, "lineage", "sequencing_reason"]
UNDATED = 10**6  # as a day, it comes after any other


def day_numbers(dates: pd.Series) -> np.ndarray:
    days = dates.to_numpy("datetime64[D]")
    return np.where(np.isnat(days), UNDATED, days.view(np.int64))


def first_tests(rows: pd.DataFrame) -> np.ndarray:
    """For each row, the position of the test that starts its episode.

    A row with no date, such as a form that was filled in later, joins its person's only episode.
    """
    first = np.arange(len(rows))
    if "id" not in rows or not len(several := np.flatnonzero(repeats(rows["id"]))):
        return first
    person, day = rows["id"].array[several].to_numpy(np.int64), day_numbers(rows["date"])[several]
    order = np.lexsort((day, person))
    several, person, day = several[order], person[order], day[order]
    is_new, undated = np.append(True, person[1:] != person[:-1]), day == UNDATED
    opens = ~undated & (is_new | (np.diff(day, prepend=0) >= NEW_EPISODE_DAYS))
    whose = np.cumsum(is_new)
    opens |= undated & (np.bincount(whose, opens)[whose] != 1)
    first[several] = several[opens][np.cumsum(opens) - 1]
    return first


def one_row_each(tests: Dataset, first: np.ndarray, study: Study) -> Dataset:
    """Each episode's `first` test, with the first known status and the first of each outcome."""
    rows = tests.rows
    if (first == np.arange(len(rows))).all():
        return tests
    day = pd.Series(day_numbers(rows["date"]))
    brought = [(STATUS, day.where(has_status(rows, study)))]
    brought += with_earliest(rows, "admission_date", "for_infection")
    brought += with_earliest(rows, "death_date", "certified")
    brought += with_earliest(rows, "attendance_date") + with_earliest(rows, "icu_date")
    brought += with_any(rows, *FLAGS.values())
    if "end_date" in rows:
        brought.append((["end_date"], rows["end_date"].max() - rows["end_date"]))
    return merged(tests, first, brought, LATER_TEST)
