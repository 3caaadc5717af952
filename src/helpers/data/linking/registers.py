"""What each extract brings to an episode. docs/linking.md gives the rules in words.

The rows come with the `id` that the tests have for their person.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from helpers.data.cohorts.episodes import UNDATED, day_numbers
from helpers.data.cohorts.immunity import DOSE_DAYS, NEW_EPISODE_DAYS
from helpers.data.cohorts.outcomes import DAYS_BEFORE_TEST
from helpers.data.cohorts.transfers import TRANSFER, as_stays, last_days
from helpers.data.dataset import Dataset, yes_or_no
from helpers.data.linking.timeline import LATE_DAYS, SPAN, Timeline, as_dates, moments
from helpers.data.reading.named import column_for, named_columns
from helpers.data.reading.schema import SCHEMAS
from helpers.study import Study

OTHER_DIAGNOSIS = "Another diagnosis"
LIFE_GOES_ON = "A false link: the person was seen alive after this death"
LEAST_DAYS_APART = 10  # no schedule has doses closer, so two such entries are one dose
MOST_CONDITIONS = 100  # with more, only those that the study names become columns


class Brought(NamedTuple):
    """The `columns` for the episodes, of which some `gained` by them; and the tidy `rows` used.

    `unused` counts the rows that had a match and gave nothing, by reason.
    """

    columns: dict[str, pd.api.extensions.ExtensionArray | np.ndarray]
    gained: np.ndarray
    rows: pd.DataFrame
    unused: dict[str, int]


def _pick(column: pd.Series, positions: np.ndarray) -> pd.api.extensions.ExtensionArray:
    return column.array.take(positions, allow_fill=True)


def sequences(rows: pd.DataFrame, timeline: Timeline, _: Study) -> Brought:
    """The rows have their `episode` and `rank` in it, or else `why_not` they give a lineage."""
    episode = np.where(rows["why_not"].isna(), rows["episode"], -1)
    first = timeline.first_of(episode, rows["rank"].to_numpy())
    columns = {
        name: _pick(rows[name], first) for name in rows.filter(["lineage", "sequencing_reason"])
    }
    unused = {
        **rows["why_not"].value_counts().to_dict(),
        "Not the episode's first, or its best": (episode >= 0).sum() - (first >= 0).sum(),
    }
    return Brought(columns, first >= 0, rows, unused)


def whole_stays(rows: pd.DataFrame, study: Study) -> pd.DataFrame:
    """A row for each stay, in order. It `counts` if any of its parts has a wanted diagnosis."""
    counting = (["counts"], -rows["counts"].astype(int))
    stays = as_stays(Dataset(rows, "user"), "discharge_date", study, counting).rows
    stays = stays.assign(last_day=last_days(stays, "discharge_date"))
    return stays.sort_values(["id", "admission_date"], ignore_index=True)


def stays(rows: pd.DataFrame, timeline: Timeline, study: Study) -> Brought:
    """`stay` is the position of the one in which an episode is followed in hospital, or -1."""
    whole = whole_stays(rows, study)
    person, start = whole["id"].to_numpy(), day_numbers(whole["admission_date"])
    counts, icu = whole["counts"].to_numpy(), whole.get("icu_date")
    timeline.sees(person, start)
    if "discharge_date" in whole:
        timeline.sees(person, day_numbers(whole["discharge_date"]), LATE_DAYS)
    earlier, last = timeline.up_to(moments(person, start), 1)
    inpatient = (earlier > 0) & (day_numbers(whole["last_day"])[last] >= timeline.day)
    episode = timeline.holding(person, start, DAYS_BEFORE_TEST, NEW_EPISODE_DAYS - 1)
    admission = timeline.first_of(np.where(counts, episode, -1), start)
    columns = {
        k: _pick(whole[k], admission) for k in whole.filter(["admission_date", "for_infection"])
    }
    if "discharge_date" in whole:
        columns["inpatient"] = yes_or_no(inpatient)
    around = inpatient & counts[last]
    episode[last[around]] = np.flatnonzero(around)
    if icu is not None:
        first = timeline.first_of(np.where(counts & icu.notna(), episode, -1), day_numbers(icu))
        columns["icu_date"] = _pick(icu, first)
    in_time = start[admission] <= timeline.day + study.admission_days
    columns["stay"] = np.where(around, last, np.where(in_time, admission, -1))
    unused = {
        TRANSFER: len(rows) - len(whole),
        OTHER_DIAGNOSIS: (~counts).sum(),
        "Not an episode's first admission": counts.sum() - (admission >= 0).sum(),
    }
    return Brought(columns, admission >= 0, whole, unused)


def deaths(rows: pd.DataFrame, timeline: Timeline, _: Study) -> Brought:
    """A death that comes before a test, stay or dose of its person is somebody else's."""
    is_false = timeline.seen[rows["id"]] > day_numbers(rows["death_date"])
    rows, earliest = rows[~is_false], np.full(len(timeline.per_person), UNDATED)
    np.minimum.at(earliest, rows["id"].to_numpy(), day_numbers(rows["death_date"]))
    day = earliest[timeline.person]
    unused = {
        LIFE_GOES_ON: is_false.sum(),
        "The same person again: the earliest date is used": rows["id"].duplicated().sum(),
    }
    return Brought({"death_date": as_dates(day, day < UNDATED)}, day < UNDATED, rows, unused)


def doses(rows: pd.DataFrame, timeline: Timeline, _: Study) -> Brought:
    """Someone with an undated dose has had an unknown number."""
    person, day = rows["id"].to_numpy(), day_numbers(rows["dose_date"])
    timeline.sees(person, day)
    given = np.sort(moments(person, day))
    given = given[np.diff(given, prepend=-SPAN) >= LEAST_DAYS_APART]
    count, last = timeline.up_to(given, DOSE_DAYS)
    if "dose_number" in rows:  # a register may lack the earlier ones, or keep only the latest
        highest = np.zeros(len(given))
        dose = given.searchsorted(moments(person, day), "right") - 1
        np.fmax.at(highest, dose, rows["dose_number"].to_numpy())
        count = np.where(count > 0, np.maximum(count, highest[last]), 0)
    known = np.bincount(person[day == UNDATED], minlength=len(timeline.per_person)) == 0
    known = known[timeline.person]
    columns = {
        "doses": np.where(known, count, np.nan),
        "last_dose_date": as_dates(given[last] % SPAN, known & (count > 0)),
    }
    unused = {f"The same dose again, under {LEAST_DAYS_APART} days later": len(rows) - len(given)}
    return Brought(columns, known & (count > 0), rows, unused)


def conditions(rows: pd.DataFrame, timeline: Timeline, study: Study) -> Brought:
    """One with a date counts only for a later test, as it may otherwise be a complication."""
    day = day_numbers(rows["date"]) if "date" in rows else np.full(len(rows), UNDATED)
    dated = rows[["id", "condition"]].assign(day=np.where(day == UNDATED, 0, day.clip(0))).dropna()
    distinct = dated.sort_values(["id", "day"]).drop_duplicates(["id", "condition"])
    since = moments(distinct["id"].to_numpy(), distinct["day"].to_numpy())
    labels, codes = distinct["condition"].cat.categories, distinct["condition"].cat.codes.to_numpy()
    count = timeline.up_to(since, 1)[0]
    columns = {"comorbidities": count.astype(float)}
    names, named = pd.Index([column_for(label, study) for label in labels]), named_columns(study)
    for name in names.unique().difference([*SCHEMAS["community"], *columns]):
        if len(labels) <= MOST_CONDITIONS or name in named:
            has = timeline.after(since[(names == name)[codes]])
            columns[name] = yes_or_no(has)
    most = np.zeros(len(timeline.per_person), int)
    np.maximum.at(most, timeline.person, count)
    unused = {
        "Blank, or given twice": len(rows) - len(distinct),
        "Recorded on the day of the test, or after the test": len(distinct) - most.sum(),
    }
    return Brought(columns, count > 0, rows, unused)


RULES = {each.__name__: each for each in (sequences, stays, deaths, doses, conditions)}
