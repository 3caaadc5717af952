"""Breaks in the records: places and weeks in which a file does not say what really happened."""

import numpy as np
import pandas as pd
from scipy import special

from helpers.data.dataset import last_day

JUMP = "Tested before the variant's share jumped, as it does when it is first named"
STOPPED = "Tested in a place after its outcomes stopped being reported"
UNFINISHED = "Admitted too lately for a file that has only finished stays"
WORDS = {
    JUMP: "the variant's share jumped, as it does when it is first named",
    STOPPED: "some places stopped reporting outcomes",
    UNFINISHED: "the file has only stays that had ended",
}
PLACES = ["area", "trust", "upper_area", "region"]  # from the finest

AROUND, RAMPS, SETTLING = 21, (1, 10), 3  # in days
LEAST_JUMP, LEAST_DEVIANCE = np.log(3), 16  # threefold odds, and four standard errors
MOST_LEFT, BY_CHANCE = 0.2, 0.01  # of the events that a place should have had
REPORTING_DAYS, RARELY_OPEN, SHORTER, FEWEST_STAYS = 7, 0.01, 0.75, 20


def _deviance(x: np.ndarray, marked: np.ndarray, typed: np.ndarray) -> tuple[np.ndarray, ...]:
    """The deviance and last coefficient of a logistic fit on `x`, to each row of counts at once."""
    beta, ridge = np.zeros((len(typed), x.shape[1])), 0.01 * np.eye(x.shape[1])
    squares = x[:, :, None] * x[:, None]
    for _ in range(30):
        share = special.expit(beta @ x.T)
        information = np.tensordot(typed * share * (1 - share), squares, 1) + ridge
        score = (marked - typed * share) @ x - beta @ ridge
        step = np.linalg.solve(information, score[..., None])[..., 0]
        beta += step / np.maximum(np.abs(step).max(axis=1, keepdims=True), 1)
        if np.abs(step).max() < 1e-9:
            break
    expected = typed * special.expit(beta @ x.T).clip(1e-9, 1 - 1e-9)
    misfit = special.rel_entr(marked, expected) + special.rel_entr(typed - marked, typed - expected)
    return 2 * misfit.sum(axis=1), beta[:, -1]


def before_a_jump(rows: pd.DataFrame) -> np.ndarray:
    """Which `rows` come before a step in the variant's share that its growth cannot explain.

    Until it is named, a lineage is recorded as its parent, and old sequences are read again more
    often for the badly ill. So only the mild are used to find the step.
    """
    day = (rows["date"] - rows["date"].min()).dt.days.to_numpy()
    mild = (rows["variant"].notna() & ~rows["event"]).to_numpy()
    clearest, start = LEAST_DEVIANCE, 0
    for ramp in RAMPS:
        days = np.arange(-AROUND, ramp + AROUND)
        marked, typed = (
            np.lib.stride_tricks.sliding_window_view(
                np.pad(np.bincount(day, among), (AROUND, ramp + AROUND - 1)), len(days)
            )
            for among in (mild & (rows["variant"] == 1), mild)
        )
        curve = np.vander(days / AROUND, 3)  # places that are out of step bend the odds' growth
        stepped = np.column_stack([curve, ((days + 1) / ramp).clip(0, 1)])
        (plain, _), (left, step) = (_deviance(x, marked, typed) for x in (curve, stepped))
        scatter = np.maximum(left / np.maximum((typed > 0).sum(axis=1) - 4, 1), 1)
        sides = typed[:, AROUND - 7 : AROUND], typed[:, AROUND + ramp :][:, :7]
        is_seen = np.all([(side > 0).sum(axis=1) > 3 for side in sides], axis=0)
        was_hidden = 2 * marked[:, AROUND - 7 : AROUND].sum(axis=1) < sides[0].sum(axis=1)
        gain = np.where(is_seen & was_hidden & (step > LEAST_JUMP), (plain - left) / scatter, 0)
        if gain.max() > clearest:
            clearest, start = gain.max(), int(gain.argmax()) + ramp + SETTLING
    return day < start


def _after_stops(place: np.ndarray, week: np.ndarray, event: np.ndarray) -> np.ndarray:
    shape = place.max() + 1, week.max() + 1
    cell = np.ravel_multi_index((place, week), shape)
    people, events = (np.bincount(cell, w, np.prod(shape)).reshape(shape) for w in (None, event))
    expected = people * events.sum(axis=0) / np.maximum(people.sum(axis=0), 1)
    seen, due = (each[:, ::-1].cumsum(axis=1)[:, ::-1] for each in (events, expected))
    share_due = due / np.maximum(due[:, :1], 1e-9)
    chance = special.bdtr(seen.round(), seen[:, :1].astype(int), share_due.clip(0, 1))
    level = (seen[:, :1] - seen) / np.maximum(due[:, :1] - due, 1e-9)
    chance[seen >= MOST_LEFT * due * np.minimum(level, 1)] = 1
    has_stopped = chance.min(axis=1) < BY_CHANCE / chance.size
    # Some events of the week before would have come after the stop.
    return has_stopped[place] & (week >= chance.argmin(axis=1)[place] - 1)


def after_a_stop(rows: pd.DataFrame) -> np.ndarray:
    """Which `rows` are of a place whose events all but ended while those of others went on."""
    week, stopped = rows["week"].cat.codes.to_numpy(), np.zeros(len(rows), bool)
    for name in [each for each in PLACES if each in rows]:
        place = rows[name].cat.codes.to_numpy(np.int64) + 1
        stopped |= _after_stops(place, week, rows["event"].to_numpy())
    return stopped


def finished_until(admitted: pd.Series, left: pd.Series) -> pd.Timestamp | None:
    """In a file of only finished stays, the last day whose admissions are nearly all in it.

    Hardly anyone in such a file has not `left`, and the latest `admitted` all had short stays.
    """
    stay, last = (left - admitted).dt.days, last_day(admitted)
    is_recent = admitted > last - pd.Timedelta(days=14)
    recent, earlier = stay[is_recent], stay[~is_recent].dropna()
    if min(recent.count(), len(earlier)) < FEWEST_STAYS or recent.isna().mean() > RARELY_OPEN:
        return None
    shortfall, error = earlier.mean() - recent.mean(), earlier.std() / np.sqrt(recent.count())
    if shortfall <= max((1 - SHORTER) * earlier.mean(), 3 * error):
        return None
    return last_day(left) - pd.Timedelta(days=round(earlier.quantile(0.95)) + REPORTING_DAYS)
