"""Vaccination on the day of a test, and which tests are reinfections."""

from collections.abc import Container

import numpy as np
import pandas as pd

from helpers.data.dataset import repeats
from helpers.data.reading.schema import ANY_DOSE_DATE, DOSE_DATES, DOSES

UNKNOWN = "Unknown"
NEW_EPISODE_DAYS = 90
DOSE_DAYS = 14  # before a dose is counted
DAY = np.timedelta64(1, "D")
SINCE_LAST_DOSE = {"Under 90 days": 0, "90 to 179 days": 90, "180 days or more": 180}


def _numbered_doses(rows: pd.DataFrame) -> dict[int, str]:
    """The columns of dose dates, by the dose's number."""
    found = filter(None, map(ANY_DOSE_DATE.fullmatch, rows.columns))
    return dict(sorted((int(each[1]), each[0]) for each in found if each[1]))


def _days_since(rows: pd.DataFrame, name: str, on: pd.Series) -> np.ndarray:
    return (
        (on.to_numpy() - rows[name].to_numpy()) / DAY if name in rows else np.full(len(on), np.nan)
    )


def status_from_doses(rows: pd.DataFrame, on: pd.Series) -> pd.Categorical:
    """Status `on` a date: unknown if it turns on an undated dose, or doses are out of order."""
    first, second, third = (_days_since(rows, name, on) for name in DOSE_DATES)
    for name in [name for number, name in _numbered_doses(rows).items() if number > 3]:
        third = np.where(np.isnan(third), _days_since(rows, name, on), third)
    codes = np.select([third >= 14, second >= 14, first >= 21, first >= 0], [4, 3, 2, 1], 0)
    later_dose = np.isfinite(second) | np.isfinite(third) | ("dose1_date" not in rows)
    undated = (codes < 3) & ((np.isnan(first) & later_dose) | (np.isnan(second) & (third >= 0)))
    codes[undated | (second > first) | (third > second) | (third > first)] = len(DOSES)
    return pd.Categorical.from_codes(codes, [*DOSES, UNKNOWN])


def _status_from_count(rows: pd.DataFrame, on: pd.Series) -> pd.Categorical:
    """Status from the number of `doses`. The last counts in full unless its date is too recent."""
    count, since = rows["doses"].to_numpy(), _days_since(rows, "last_dose_date", on)
    codes = np.where(count > 0, np.minimum(count + 1 - (since < np.where(count > 1, 14, 21)), 4), 0)
    codes[np.isnan(count)] = len(DOSES)
    return pd.Categorical.from_codes(codes.astype(np.int8), [*DOSES, UNKNOWN])


def _set_last_dose(rows: pd.DataFrame, on: pd.Series) -> None:
    """Add `last_dose_band`, and count the `doses` if their dates go beyond the third."""
    numbered = _numbered_doses(rows)
    since, count = np.full(len(rows), np.nan), np.zeros(len(rows), np.float32)
    for number, name in [*numbered.items(), (0, "last_dose_date")]:
        days = _days_since(rows, name, on)
        since = np.fmin(since, np.where(days >= 0, days, np.nan))
        count[(days >= DOSE_DAYS) & (number > 0)] = number
    levels = ["No dose", *SINCE_LAST_DOSE, UNKNOWN]
    codes = np.searchsorted(list(SINCE_LAST_DOSE.values()), since, "right").astype(np.int8)
    codes[np.isnan(since)] = levels.index(UNKNOWN)
    if "vaccination" in rows:
        codes[np.isnan(since) & (rows["vaccination"] == "Unvaccinated").to_numpy()] = 0
    if np.isfinite(since).any() and "last_dose_band" not in rows:
        rows["last_dose_band"] = pd.Categorical.from_codes(codes, levels)
    if max(numbered, default=0) > 3 and "doses" not in rows:
        rows["doses"] = np.where(codes == levels.index(UNKNOWN), np.nan, count)


def set_doses(rows: pd.DataFrame, on: pd.Series, own: Container[str] = ()) -> dict[str, int]:
    """Complete all that says how vaccinated each row was `on` a date, and count what changed.

    Columns that a study has made its `own` terms stay as they are.
    """
    amended, later = {}, _days_since(rows, "last_dose_date", on) < 0
    if later.any():
        amended["Last dose after the test, so the doses before it are unknown"] = later.sum()
    if "doses" in rows and "doses" not in own:
        rows["doses"] = rows["doses"].mask(later)
        if "vaccination" not in rows and "dose1_date" not in rows:
            rows["vaccination"] = _status_from_count(rows, on)
            amended["Vaccination status set from the number of doses"] = rows["doses"].count()
    amended |= set_vaccination(rows, on)
    _set_last_dose(rows, on)
    return amended


def set_vaccination(rows: pd.DataFrame, on: pd.Series) -> dict[str, int]:
    """Complete `vaccination` from the dates of the doses, and count what that changed.

    A row with no dose is unvaccinated only if the file has no other way to say so.
    """
    doses = list(_numbered_doses(rows).values())
    if not doses and "vaccination" not in rows:
        return {}
    given = rows.get("vaccination", pd.Series(np.nan, rows.index, "category"))
    own = [level for level in given.cat.categories if level not in (*DOSES, UNKNOWN)]
    status = given.cat.set_categories([*DOSES, *own, UNKNOWN])
    kept = status.isin(own).sum()
    amended = {"Vaccination label not among ours, kept as a level of its own": kept}
    if doses:
        dated = rows[doses].notna().any(axis=1)
        fill = dated & (status.isna() | (status == UNKNOWN))
        if not status.isin(["Unvaccinated", *own]).any():
            fill |= status.isna()
        derived = status_from_doses(rows, on).set_categories(status.cat.categories)
        status = status.mask(fill, derived)
        unclear = fill & (status == UNKNOWN)
        amended["Vaccination status set from dose dates"] = fill.sum() - unclear.sum()
        amended["Doses undated or out of order, so vaccination unknown"] = unclear.sum()
    rows["vaccination"] = status.fillna(UNKNOWN)
    if (rows["vaccination"] == UNKNOWN).all():
        del rows["vaccination"]
    return amended


def episodes(rows: pd.DataFrame) -> pd.DataFrame:
    """For the tests of each `id` that has several: the `next_test` and how each stands.

    A test is a `reinfection` 90 days or more after the id's last. It is `repeated` if another
    falls in its episode.
    """
    tests = rows.loc[repeats(rows["id"]), ["id", "date"]].sort_values(["id", "date"])
    dates = tests["date"].groupby(tests["id"])
    since, until = (dates.diff(step).dt.days.abs() for step in (1, -1))
    placed = dates.transform("count") == dates.transform("size")  # an undated test fits anywhere
    opens = placed & ~(since < NEW_EPISODE_DAYS)
    return pd.DataFrame(
        {
            "next_test": dates.shift(-1),
            "reinfection": placed & (since >= NEW_EPISODE_DAYS),
            "repeated": ~opens | (until < NEW_EPISODE_DAYS),
        }
    )


def set_reinfection(rows: pd.DataFrame, seen: np.ndarray) -> None:
    """Complete `reinfection` with those `seen` in the file itself. A blank is unknown."""
    if "reinfection" in rows:
        own = [x for x in rows["reinfection"].cat.categories if x not in ("No", "Yes", UNKNOWN)]
        given = rows["reinfection"].cat.set_categories(["No", "Yes", *own, UNKNOWN])
        rows["reinfection"] = given.mask(seen, "Yes").fillna(UNKNOWN).cat.remove_unused_categories()
    elif seen.any():
        rows["reinfection"] = pd.Categorical.from_codes(seen.astype(np.int8), ["No", "Yes"])


def cautions(has: set[str], lacks: set[str], adjusted: bool) -> tuple[str, ...]:
    """What the answer may owe to immunity that the models cannot see."""
    bias = (
        "If the variant escapes immunity, more of its cases are partly protected, and it looks "
        "milder than it is."
    )
    found = []
    if has and not adjusted:
        found.append(f"**The study turns off `adjust_for_immunity`.** {bias}")
    if lacks:
        what = {"vaccination": "vaccination status", "reinfection": "`reinfection` column"}
        missing = " and no ".join(words for name, words in what.items() if name in lacks)
        seen = "A reinfection shows only if the id's earlier test is in the file too. "
        waning = " If it spreads first among the unvaccinated, it looks worse."
        found.append(
            f"**The tests have no {missing}.** "
            + (seen if "reinfection" in has & lacks else "")
            + bias
            + (waning if "vaccination" in lacks else "")
        )
    return tuple(found)
