"""The day on which each case fell ill. People are matched on it, and not on their test."""

import numpy as np
import pandas as pd

from helpers.data.cohorts.outcomes import DAY
from helpers.data.dataset import weeks

EARLIEST, LATEST = -14, 28  # days from onset to test or admission; beyond them is another illness
USUAL_DELAY, LATER_ON_ARRIVAL = 2, 3  # days, where no date tells
KINDS = 16  # of case, by four questions
CHANCE_EXCESS = 3  # so many more cases of one delay than its neighbours have are no sign of a rule


def _trust(days: np.ndarray, kind: np.ndarray, typed: np.ndarray) -> np.ndarray:
    """How far each recorded delay is to be believed, from 0 to 1.

    Forms fill in a missing onset from the test. So a delay is a default in so far as it outnumbers
    the delays beside it: at all if it is 0, and otherwise if it is twice as common.
    """
    width = LATEST - EARLIEST + 3
    cell = kind.astype(int) * width + (days - EARLIEST + 1).astype(int)
    counts = np.bincount(cell, typed, KINDS * width).reshape(-1, width)
    beside = np.maximum(np.roll(counts, 1, axis=1), np.roll(counts, -1, axis=1))
    genuine = np.where(np.arange(width) == 1 - EARLIEST, beside, 2 * beside) + CHANCE_EXCESS
    return np.minimum(genuine / np.maximum(counts, 1), 1).ravel()[cell]


def add_onset(rows: pd.DataFrame) -> int:
    """Add `onset_days` before the `date`, how far that is `onset_known`, and its week and day.

    One that is missing is the mean of the typed who had the same outcome and were found in the same
    way. The untyped do not count, as late samples often fail. Returns how many dates were unusable.
    """
    given = np.zeros(0)
    if "onset_date" in rows:
        given = ((rows["date"] - rows["onset_date"]) / DAY).to_numpy(float)
    dated = np.flatnonzero((given >= EARLIEST) & (given <= LATEST))
    ways = [rows["found_on_arrival"], rows["event"], rows["was_admitted"]]
    ways.append(rows["caught_in_hospital"] == "Yes")
    kind = np.asarray(sum(way.to_numpy(np.uint8) << place for place, way in enumerate(ways)))
    typed = rows["variant"].notna().to_numpy()[dated]
    trust = _trust(given[dated], kind[dated], typed)
    seen = trust * given[dated]
    # The guess counts as one more case, so it matters only for a kind with few dates or none.
    on_arrival = np.arange(KINDS) % 2
    guess = (seen @ typed + USUAL_DELAY) / (trust @ typed + 1) + LATER_ON_ARRIVAL * on_arrival
    total, count = (np.bincount(kind[dated], each * typed, KINDS) for each in (seen, trust))
    delay, known = ((total + guess) / (count + 1))[kind], np.zeros(len(rows), np.float32)
    delay[dated], known[dated] = seen + (1 - trust) * delay[dated], trust
    rows["onset_days"], rows["onset_known"] = delay.astype(np.float32), known
    rows["onset_week"], rows["onset_day"] = weeks(rows["date"], delay)
    return int(np.isfinite(given).sum() - len(dated))
