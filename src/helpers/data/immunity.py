"""Vaccination status on the day of a test, and which tests are reinfections."""

import numpy as np
import pandas as pd

from helpers.data.dataset import repeats
from helpers.data.reading.schema import DOSE_DATES, DOSES

UNKNOWN = "Unknown"
NEW_EPISODE_DAYS = 90
DAY = np.timedelta64(1, "D")


def status_from_doses(rows: pd.DataFrame, on: pd.Series) -> pd.Categorical:
    """Status `on` a date: unknown if it turns on an undated dose, or doses are out of order."""
    first, second, third = (
        (on.to_numpy() - rows[name].to_numpy()) / DAY if name in rows else np.full(len(on), np.nan)
        for name in DOSE_DATES
    )
    codes = np.select([third >= 14, second >= 14, first >= 21, first >= 0], [4, 3, 2, 1], 0)
    later_dose = np.isfinite(second) | np.isfinite(third) | ("dose1_date" not in rows)
    undated = (codes < 3) & ((np.isnan(first) & later_dose) | (np.isnan(second) & (third >= 0)))
    codes[undated | (second > first) | (third > second) | (third > first)] = len(DOSES)
    return pd.Categorical.from_codes(codes, [*DOSES, UNKNOWN])


def set_vaccination(rows: pd.DataFrame, on: pd.Series) -> dict[str, int]:
    """Complete `vaccination` from the dates of the doses, and count what that changed.

    A row with no dose is unvaccinated only if the file has no other way to say so.
    """
    doses = [name for name in DOSE_DATES if name in rows]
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
    falls in its episode, and `repeated_later` if it was alone until its next test.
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
            "repeated_later": opens & until.between(1, NEW_EPISODE_DAYS - 1),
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
