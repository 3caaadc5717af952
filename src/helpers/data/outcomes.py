"""Following community tests to an outcome."""

from dataclasses import replace
from datetime import date
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from helpers.data.dataset import Dataset, calendar, outside, runs_to
from helpers.data.reading.schema import OUTCOME_DATES
from helpers.errors import CannotSay, InputError
from helpers.study import Study

OUTCOMES = [name.removesuffix("_date") for name in OUTCOME_DATES]
LEADING = ["death", "admission", "attendance", "icu"]
DAY = np.timedelta64(1, "D")
DAYS_BEFORE_TEST = 3  # care that began so shortly before a test is taken to be for that infection
EARLY, LATE = "Tested before the start", "Tested after the end"
PAST_CUTOFF = "Tested after the cut-off"
AFTER_OWN_END = "Event after the person's `end_date`, so not counted"


def recorded(rows: pd.DataFrame) -> list[str]:
    """The outcomes that the tests in `rows` record, by a date or by a yes or no."""
    return [each for each in OUTCOMES if f"{each}_date" in rows or f"{each}_flag" in rows]


def main_outcome(study: Study, rows: pd.DataFrame) -> str:
    """The `study`'s own, or else the first of death, admission and so on that the `rows` date."""
    if not study.main_outcome:
        dated = [each for each in LEADING if f"{each}_date" in rows]
        had = [each for each in dated if rows[f"{each}_date"].notna().any()]
        return next(iter(had + dated), "death")
    if study.main_outcome not in recorded(rows):
        raise InputError(
            f"The study's `main_outcome` is {study.main_outcome}, but the tests have no "
            f"`{study.main_outcome}_date`. Add it, or choose from: {', '.join(recorded(rows))}."
        )
    return study.main_outcome


def last_days(rows: pd.DataFrame) -> dict[str, pd.Timestamp]:
    """The day to which the tests in `rows` run, for each outcome that they date."""
    dated = [each for each in OUTCOMES if f"{each}_date" in rows]
    return {each: runs_to(rows["date"], rows[f"{each}_date"]) for each in dated}


def _at_risk(tests: Dataset, outcome: str, rules: dict[str, pd.Series]) -> Dataset:
    rows = tests.rows
    if outcome in ("attendance", "admission") and "inpatient" in rows:
        that_stay = rows.get(f"{outcome}_date", pd.NaT) <= rows["date"]
        rules = rules | {"In hospital already": rows["inpatient"].isin(["Yes"]) & ~that_stay}
    cohort = tests.without(rules)
    if cohort.rows.empty:
        raise CannotSay(
            "no test is left between the start and the cut-off. Run `severity check` to see the "
            "exclusions, and review `community_start` and `follow_up_end`"
        )
    return cohort


def flagged(tests: Dataset, study: Study, outcome: str) -> Dataset:
    """The `tests` in the `study`'s dates, with the `event` from an `outcome`'s flag and no time."""
    dates, flag = tests.rows["date"], f"{outcome}_flag"
    rules = {
        EARLY: outside(dates, study.community_start, None),
        LATE: outside(dates, None, study.community_end),
        PAST_CUTOFF: outside(dates, None, study.follow_up_end),
        "Outcome not recorded": tests.rows[flag].isna(),
    }
    cohort = _at_risk(tests, outcome, rules)
    cohort.rows["time"], cohort.rows["event"] = np.nan, cohort.rows[flag] == 1
    return cohort


def follow_up(
    tests: Dataset,
    *,
    start: date | None = None,
    end: date | None = None,
    days: int | None = 28,
    registration_delay: int = 10,
    cutoff: date | None = None,
    deaths: Literal["all", "certified", "certified_after_60"] = "all",
    full_follow_up: bool = False,
    outcome: str = "death",
    design: str = "current",
) -> Dataset:
    """The `tests` from `start` to `end`, with `time` in days and whether each had the `event`.

    `outcome` is attendance, admission, icu or death; for death, `died` is `event` too. Follow-up
    ends at the event, at death, at a reinfection, at a person's `end_date`, after `days`, or at
    the `cutoff`. By default that is `registration_delay` days before the file's last day; or,
    if the `design` is "paper", before the last event or death with a known status. A time of 0
    becomes 0.5. A death that the `deaths` rule does not count ends follow-up.
    `full_follow_up` keeps only tests made at least `days` before the cut-off.
    """
    rows, column = tests.rows, f"{outcome}_date"
    if f"{outcome}_flag" in rows and column not in rows:
        raise CannotSay(f"the tests say whether there was {outcome}, but not when")
    if column not in rows:
        raise CannotSay(f"the tests have no `{column}` column")
    ends = [name for name in dict.fromkeys([column, "death_date"]) if name in rows]
    early, late = outside(rows["date"], start, None), outside(rows["date"], None, end)
    if cutoff:
        last = pd.Timestamp(cutoff)
    elif design != "paper":
        last = (tests.last_days or last_days(rows))[outcome] - registration_delay * DAY
    else:
        counted = ~early & rows["variant"].notna()
        last = pd.DatetimeIndex([rows[name][counted].max() for name in ends]).max()
        last = rows["date"].max() if pd.isna(last) else last - registration_delay * DAY
    final_test = last - pd.Timedelta(days=(days or 0) * full_follow_up)
    rules = {EARLY: early, LATE: late, PAST_CUTOFF: rows["date"] > final_test}
    if outcome != "death":
        rules["Event before the test"] = rows[column] < rows["date"]
    if "end_date" in rows:
        rules["Follow-up ended before the test"] = rows["end_date"] < rows["date"]
    cohort = _at_risk(tests, outcome, rules)
    rows = cohort.rows

    def days_to(name: str) -> np.ndarray:
        return (rows[name].to_numpy() - rows["date"].to_numpy()) / DAY

    watched = np.minimum((last.to_datetime64() - rows["date"].to_numpy()) / DAY, days or np.inf)
    if "next_test" in rows:
        watched = np.fmin(watched, days_to("next_test") - 1)
    to_event = days_to(column)
    if "end_date" in rows:
        unseen = (to_event <= watched) & (to_event > days_to("end_date"))
        cohort = cohort.noting({AFTER_OWN_END: unseen.sum()}, rows)
        watched = np.fmin(watched, days_to("end_date"))
    if len(ends) > 1:
        watched = np.fmin(watched, to_death := days_to("death_date"))
        after = {"Event dated after death, so not counted": (to_event > to_death).sum()}
        cohort = cohort.noting(after, rows)
    event = to_event <= watched
    if deaths != "all":
        if "certified" not in rows:
            raise CannotSay("the data have no `certified` column")
        event &= (rows["certified"] == 1).to_numpy() | ((deaths != "certified") & (to_event <= 60))
    rows["time"], rows["event"] = np.maximum(np.fmin(to_event, watched), 0.5), event
    if outcome == "death":
        rows["died"] = event
    return cohort


def as_of(tests: Dataset, day: date) -> Dataset:
    """The `tests` as they stood at the end of `day`, with no test or event dated later."""
    last = pd.Timestamp(day)
    rows = tests.without({"Later": ~(tests.rows["date"] <= last)}).rows
    if (gone := tests.withdrawn) is not None:
        back = gone[(gone["date"] <= last) & (gone["next_test"] > last)]
        rows = pd.concat([rows, back[back.columns.intersection(rows.columns)]], ignore_index=True)
        rows["week"] = calendar(rows["date"], "week")
    for name in {*OUTCOME_DATES, "next_test"} & set(rows):
        rows[name] = rows[name].where(rows[name] <= last)
    return replace(tests, rows=rows, excluded={}, amended={}, withdrawn=None, last_days={})


def stratum_dates(rows: pd.DataFrame, shift: int = 0) -> dict[str, ArrayLike]:
    """The date, week and weekday of `rows`, after adding `shift` days for those with the event."""
    moved = rows["date"].to_numpy() + shift * rows["event"].to_numpy() * DAY
    monday = pd.Timestamp(moved.min()).to_period("W").start_time
    week, weekday = np.divmod(((moved - monday.to_datetime64()) // DAY).astype(np.int32), 7)
    labels = pd.date_range(monday, periods=week.max() + 1, freq="7D").strftime("%Y-%m-%d")
    weeks = pd.Categorical.from_codes(week, labels)
    return {"date": moved, "week": weeks, "weekday": weekday.astype(np.int8)}


def _life_table(daily: pd.DataFrame) -> tuple[tuple[float, int, int, int], ...]:
    rows = daily.reset_index()[["time", "people", "deaths"]].itertuples(index=False)
    return tuple((time, deaths, 0, people - deaths) for time, people, deaths in rows)


def baseline_risks(
    tests: Dataset, study: Study, days: int, outcome: str = "death"
) -> tuple[pd.DataFrame, str]:
    """The `risk` of an `outcome` within `days` without the variant, by sex and age; and whose.

    They are the `tests` before the `study`'s start or, if none had it or the study names its
    reference, those in the reference group. They are the same for any `days`: those with the
    study's own follow-up in full. Beyond that some are censored, so the risk is Kaplan and Meier's.
    It is blank if nobody was followed so long.
    """
    used = {"date", "death_date", "next_test", "end_date", "variant", "sex", "age_group", "region"}
    used |= {f"{outcome}_date", "inpatient"}
    narrow, rules = tests.dropping(*set(tests.rows) - used), study.rules_for(outcome)
    rules["start"] = None
    usual = follow_up(narrow, **rules, full_follow_up=True).rows
    counted, who = outside(usual["date"], study.community_start, None), "tested before the start"
    if study.reference_lineages or not usual["event"][counted].any():
        by_name = study.variant_marker == "lineage"
        counted = usual["variant"] == 0
        who = f"with {study.compared_with}" if by_name else "without the marker"
    rules |= {"days": days, "end": usual["date"].max()}
    rows = follow_up(narrow, **rules).rows[counted]
    by = [name for name in ("sex", "age_group") if name in rows] or ["region"]
    daily = rows.groupby([*by, "time"], observed=True)["event"].agg(people="size", deaths="sum")
    at_risk = daily["people"][::-1].groupby(by, observed=True).cumsum()[::-1]
    surviving = (1 - daily["deaths"] / at_risk).groupby(by, observed=True).prod()
    reached = (rows.groupby(by, observed=True)["time"].max() >= days) | (surviving == 0)
    totals = daily.groupby(by, observed=True).sum()
    tables = daily.groupby(by, observed=True).apply(_life_table)
    return totals.assign(risk=1 - surviving.where(reached), life_table=tables), f"people {who}"
