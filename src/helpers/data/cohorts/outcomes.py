"""Following community tests to an outcome."""

from dataclasses import replace
from datetime import date
from typing import Literal

import numpy as np
import pandas as pd

from helpers.data.dataset import Dataset, last_day, only, outside, runs_to, yes_or_no
from helpers.data.reading.schema import COUNTS, FLAGS, OUTCOME_DATES
from helpers.errors import CannotSay, InputError
from helpers.study import Study

OUTCOMES = [name.removesuffix("_date") for name in OUTCOME_DATES]
HOSPITAL_OUTCOMES = ["hospital_death", "hospital_icu", "hospital_stay"]
LEADING = ["death", "admission", "attendance", "icu"]
DAY = np.timedelta64(1, "D")
DAYS_BEFORE_TEST = 3  # care that began so shortly before a test is taken to be for that infection
REGISTRATION_DAYS = 10
EARLY, LATE = "Tested before the start", "Tested after the end"
PAST_CUTOFF = "Tested after the cut-off"
Deaths = Literal["all", "unless_ruled_out", "certified", "certified_after_60"]
AFTER_OWN_END = "Event after the person's `end_date`, so not counted"


def recorded(rows: pd.DataFrame) -> list[str]:
    """The outcomes that the tests or admissions in `rows` record, by a date or a yes or no."""
    if "outcome_date" in rows:
        icu = ["hospital_icu"] if {"icu", "icu_date"} & set(rows) else []
        return ["hospital_death", *icu, "hospital_stay"]
    if "cases_at_most" in rows:
        return [each for each in OUTCOMES if COUNTS[each] in rows]
    return [each for each in OUTCOMES if f"{each}_date" in rows or FLAGS[each] in rows]


def main_outcome(study: Study, rows: pd.DataFrame) -> str:
    """The `study`'s own, or else the first of death, admission and so on that the `rows` date."""
    if not study.main_outcome:
        dated = [each for each in LEADING if f"{each}_date" in rows]
        had = [each for each in dated if rows[f"{each}_date"].notna().any()]
        return next(iter(had + [each for each in LEADING if each in recorded(rows)]), "death")
    if study.main_outcome not in recorded(rows):
        raise InputError(
            f"The study's `main_outcome` is {study.main_outcome}, but the file has no "
            f"`{study.main_outcome}_date` or the like. Add it, or choose from: "
            f"{', '.join(recorded(rows))}."
        )
    return study.main_outcome


def last_days(rows: pd.DataFrame) -> dict[str, pd.Timestamp]:
    """The day to which the tests in `rows` run, for each outcome that they date."""
    dated = [each for each in OUTCOMES if f"{each}_date" in rows]
    return {each: runs_to(rows["date"], rows[f"{each}_date"]) for each in dated}


def _add_settings(rows: pd.DataFrame) -> None:
    """Where each test was made, as far as its hospital record tells."""
    days_in = rows["date"] - rows.get("admission_date", pd.NaT)
    rows["was_admitted"] = days_in.notna() | (rows.get("admitted") == 1)
    on_arrival = rows["found_on_arrival"] = days_in.between(0 * DAY, DAYS_BEFORE_TEST * DAY)
    inpatient = rows["inpatient"].isin(["Yes"]) if "inpatient" in rows else False
    caught = (days_in > DAYS_BEFORE_TEST * DAY) | (~on_arrival & inpatient)
    rows["caught_in_hospital"] = yes_or_no(caught)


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


def _flagged(tests: Dataset, outcome: str, cutoff: date | None, rules: dict) -> Dataset:
    """An outcome that is only a yes or no has an `event`, and no `time`."""
    dates, flag = tests.rows["date"], FLAGS[outcome]
    rules |= {PAST_CUTOFF: outside(dates, None, cutoff)}
    cohort = _at_risk(tests, outcome, rules | {"Outcome not recorded": tests.rows[flag].isna()})
    rows, last = cohort.rows, pd.Timestamp(cutoff or last_day(dates))
    rows["time"], rows["event"], rows["watched"] = np.nan, rows[flag] == 1, np.inf
    return replace(cohort, last_days={outcome: last})


def _counted(rows: pd.DataFrame, deaths: Deaths, days: np.ndarray) -> np.ndarray | bool:
    if deaths in ("all", "unless_ruled_out"):
        return deaths == "all" or "certified" not in rows or (rows["certified"] != 0).to_numpy()
    if "certified" not in rows:
        raise CannotSay("the data have no `certified` column")
    return (rows["certified"] == 1).to_numpy() | ((deaths != "certified") & (days <= 60))


def _timed(cohort: Dataset, outcome: str, last: pd.Timestamp, days: int | None) -> Dataset:
    """Add the days for which each was `watched`, and the `time` of the `event` or of their end."""
    rows = cohort.rows

    def days_to(name: str) -> np.ndarray:
        return (rows[name].to_numpy() - rows["date"].to_numpy()) / DAY

    watched = np.minimum((last.to_datetime64() - rows["date"].to_numpy()) / DAY, days or np.inf)
    if "next_test" in rows:
        watched = np.fmin(watched, days_to("next_test") - 1)
    to_event = days_to(f"{outcome}_date")
    if "end_date" in rows:
        unseen = (to_event <= watched) & (to_event > days_to("end_date"))
        cohort = cohort.noting({AFTER_OWN_END: unseen.sum()}, rows)
        watched = np.fmin(watched, days_to("end_date"))
    rows["watched"] = watched.astype(np.float32)
    if outcome != "death" and "death_date" in rows:
        watched = np.fmin(watched, to_death := days_to("death_date"))
        after = {"Event dated after death, so not counted": (to_event > to_death).sum()}
        cohort = cohort.noting(after, rows)
    rows["time"], rows["event"] = np.maximum(np.fmin(to_event, watched), 0.5), to_event <= watched
    return replace(cohort, last_days={outcome: last})


def _last_day(tests: Dataset, outcome: str, is_paper: bool, early: pd.Series) -> pd.Timestamp:
    rows = tests.rows
    if not is_paper:
        return (tests.last_days or last_days(rows))[outcome]
    ends, counted = only(rows, [f"{outcome}_date", "death_date"]), ~early & rows["variant"].notna()
    return pd.DatetimeIndex([end[counted & end.notna()].max() for _, end in ends.items()]).max()


def followed_tests(
    tests: Dataset,
    outcome: str,
    days: int | None,
    cutoff: date | None,
    is_paper: bool,
    *,
    start: date | None = None,
    end: date | None = None,
    registration_delay: int | None = None,
    deaths: Deaths | None = None,
    full_follow_up: bool = False,
) -> Dataset:
    """The `tests` that are at risk of an `outcome`, by the rules of `follow_up`."""
    usual = REGISTRATION_DAYS if is_paper else 0
    delay = usual if registration_delay is None else registration_delay
    deaths = deaths or ("all" if is_paper else "unless_ruled_out")
    rows, column = tests.rows.copy(deep=False), f"{outcome}_date"
    if outcome not in recorded(rows):
        raise CannotSay(f"the tests have no `{column}` column")
    _add_settings(rows)
    if outcome != "death" and "died" in rows:
        del rows["died"]  # a model would take it for the event
    tests = replace(tests, rows=rows)
    rules = {EARLY: outside(rows["date"], start, None), LATE: outside(rows["date"], None, end)}
    if column not in rows:
        return _flagged(tests, outcome, cutoff, rules)
    if outcome != "death" and not is_paper:
        early = (rows["date"] - rows[column]).between(1 * DAY, DAYS_BEFORE_TEST * DAY)
        rows[column] = rows[column].mask(early, rows["date"])
        moved = f"Event up to {DAYS_BEFORE_TEST} days before the test, counted on its day"
        tests = tests.noting({moved: early.sum()}, rows)
    last = pd.Timestamp(cutoff or _last_day(tests, outcome, is_paper, rules[EARLY]) - delay * DAY)
    last = rows["date"].max() if pd.isna(last) else last
    rules[PAST_CUTOFF] = rows["date"] > last - pd.Timedelta(days=(days or 0) * full_follow_up)
    if outcome != "death":
        rules["Event before the test"] = rows[column] < rows["date"]
    if "end_date" in rows:
        rules["Follow-up ended before the test"] = rows["end_date"] < rows["date"]
    cohort = _timed(_at_risk(tests, outcome, rules), outcome, last, days)
    if outcome != "death":
        return cohort
    rows = cohort.rows
    counted = rows["event"] & _counted(rows, deaths, rows["time"].to_numpy())
    other = {"Death from another cause, so not counted": (rows["event"] & ~counted).sum()}
    rows["event"] = rows["died"] = counted
    return cohort.noting(other, rows)
