"""Hospital rows that touch or overlap are one stay."""

import numpy as np
import pandas as pd

from helpers.data.cohorts.episodes import STATUS
from helpers.data.cohorts.marker import has_status
from helpers.data.cohorts.merging import Brought, merged, with_any, with_earliest
from helpers.data.dataset import Dataset, repeats
from helpers.study import Study

TRANSFER = "A transfer, joined to the row that starts its stay"
# A row with no end is taken to last no longer, as it may simply never have been closed.
LONGEST_OPEN = pd.Timedelta(days=90)
LONGEST_PART = pd.Timedelta(days=28)  # an episode that starts any later is of another spell


def last_days(rows: pd.DataFrame, end: str) -> pd.Series:
    """The last day on which each row may have been in hospital.

    A row with no `end` stops with its spell: within a row that has one, or as the next begins.
    """
    start = rows["admission_date"]
    if end not in rows:
        return start
    last = rows[end].fillna(start + LONGEST_OPEN)
    if "id" not in rows or not rows[end].hasnans:
        return last
    own = rows.loc[rows["id"].isin(rows["id"][rows[end].isna()].dropna()), ["id", start.name, end]]
    own = own.sort_values(list(own))  # of two that start together, an open one comes last
    began, by_person = own[start.name], own.groupby("id")
    following = by_person[start.name].shift(-1)
    limit = LONGEST_PART if end == "discharge_date" else LONGEST_OPEN
    until = following.clip(upper=began + limit)
    is_within = own[end].fillna(began).groupby(own["id"]).cummax() > began
    return until.mask(is_within, began).where(own[end].isna()).reindex(rows.index).fillna(last)


def first_rows(rows: pd.DataFrame, end: str) -> np.ndarray:
    first = np.arange(len(rows))
    if "id" not in rows:
        return first
    several = rows[["id", "admission_date"]].assign(last=last_days(rows, end))
    several = several[repeats(rows["id"]) & (several["last"] >= several["admission_date"])]
    several = several.sort_values(["id", "admission_date", "last"])
    reach = several.groupby("id")["last"].cummax().groupby(several["id"]).shift()
    opens, positions = ~(several["admission_date"] <= reach).to_numpy(), several.index.to_numpy()
    first[positions] = positions[opens][np.cumsum(opens) - 1]
    return first


def as_stays(found: Dataset, end: str, study: Study, *more: Brought) -> Dataset:
    """Each stay has its first row's values, but ends as its last row does, in the column `end`."""
    rows = found.rows
    first = first_rows(rows, end)
    if (first == np.arange(len(rows))).all():
        return found
    start = rows["admission_date"]
    ending = pd.DataFrame(
        {
            "died": rows.get("outcome") == "death",
            "day": rows.get(end, start).fillna(start),
            "open": rows.get(end, start).isna(),
            "start": start,
        }
    )
    latest = ending.sort_values(list(ending), ascending=False).index.argsort()
    brought = [
        ([end, "outcome"], pd.Series(latest)),
        (STATUS, start.where(has_status(rows, study))),
    ]
    for name in ("icu_date", "death_date", "specimen_date", "onset_date"):
        brought += with_earliest(rows, name)
    return merged(
        found, first, [*brought, *with_any(rows, "for_infection", "icu"), *more], TRANSFER
    )
