"""A hospital study, from the stays that have been linked."""

from dataclasses import replace

import pandas as pd

from helpers.data.cohorts.marker import sgtf_from_ct
from helpers.data.cohorts.outcomes import REGISTRATION_DAYS
from helpers.data.dataset import Dataset, last_day, runs_to, taken
from helpers.data.reading.named import named_columns
from helpers.data.reading.schema import CT, SCHEMAS
from helpers.errors import CannotSay
from helpers.study import Study

ONLY_OF_TESTS = SCHEMAS["community"].keys() - SCHEMAS["hospital"].keys()
OF_THE_STAY = ["admission_date", "discharge_date", "for_infection", "trust"]
FEW_LONG_STAYS, RARELY_SO_LONG = 4, 0.01


def of_episodes(episodes: Dataset, stays: pd.DataFrame, study: Study) -> Dataset:
    """Each episode's `stay`, with what is known of its person. The stay fills in what is not."""
    rows = taken(episodes.rows, episodes.rows.index[episodes.rows["stay"] >= 0].to_numpy())
    own = taken(stays, rows.pop("stay").to_numpy())
    rows["specimen_date"] = rows["date"]
    if set(CT) <= set(rows):
        derived = pd.Series(sgtf_from_ct(rows, study.ct_limit))
        rows["sgtf"] = rows["sgtf"].fillna(derived) if "sgtf" in rows else derived
    if "imd" in rows:
        rows["imd_quintile"] = (rows["imd"] + 1) // 2
    for name in own.filter(list(SCHEMAS["stays"])):
        if name in OF_THE_STAY or name not in rows:
            rows[name] = own[name]
    unwanted = ONLY_OF_TESTS - named_columns(study).keys()
    return Dataset(rows.drop(columns=list(unwanted), errors="ignore"), episodes.source)


def deaths_complete_to(
    tested: pd.Series, stays: pd.DataFrame, deaths: pd.Series, study: Study
) -> pd.Timestamp:
    """The cut-off of a hospital study, from the dates `tested`, of `stays` and of `deaths`."""
    if not deaths.count():
        raise CannotSay("the stays are linked to no date of death")
    in_or_out = pd.concat([stays[name] for name in stays.filter(OF_THE_STAY[:2])])
    if study.design == "paper":
        last, last_stay = deaths.max(), in_or_out.max()
    else:
        last, last_stay = runs_to(tested, deaths), last_day(in_or_out)
    delay = study.registration_delay_days
    complete = last - pd.Timedelta(days=REGISTRATION_DAYS if delay is None else delay)
    return min(pd.Timestamp(study.follow_up_end or complete), last_stay)


def _closed(found: Dataset, cutoff: pd.Timestamp, study: Study) -> Dataset:
    """Many stays that are open for longer than any other lasted have lost their discharge."""
    rows = found.rows
    start, left = rows["admission_date"], rows["discharge_date"]
    latest = start + (left - start).max()
    stale = left.isna() & (latest < cutoff) & ~(rows["death_date"] <= latest)
    if stale.sum() <= max(FEW_LONG_STAYS, RARELY_SO_LONG * len(rows)):
        return found
    if "stays" not in study.assume or not study.assume["stays"].undated_events:
        raise CannotSay(
            "many old stays have no `discharge_date`, and would be followed as still in hospital; "
            "fill in the dates, or set `undated_events: leave_out` under `assume.stays`"
        )
    return found.without({"Discharge with no date": stale})


def ended(admissions: Dataset, cutoff: pd.Timestamp, study: Study) -> Dataset:
    """Give each stay its `outcome` as it stood on the `cutoff`, to which deaths are complete.

    Until it is registered, a death in hospital looks just like a discharge.
    """
    if "discharge_date" not in admissions.rows:
        raise CannotSay("the stays have no `discharge_date`")
    admissions = _closed(admissions, cutoff, study)
    start = admissions.rows.filter(["admission_date", "specimen_date"]).max(axis=1)
    found = admissions.without({"Admitted or tested after the hospital cut-off": start > cutoff})
    rows = found.rows.drop(columns=["diagnosis", "counts", "last_day", "date"], errors="ignore")
    left = rows.pop("discharge_date")
    outcomes = list(SCHEMAS["hospital"]["outcome"].levels)
    rows["outcome"] = pd.Categorical(
        (left <= cutoff).map({True: "discharge", False: "censored"}), outcomes
    )
    rows["outcome_date"] = left.where(left <= cutoff, cutoff)
    # Here the register is the only source of deaths, so a death in the stay amends nothing.
    died = rows["death_date"].between(rows["admission_date"], rows["outcome_date"])
    rows["outcome"] = rows["outcome"].mask(died, "death")
    rows["outcome_date"] = rows["outcome_date"].mask(died, rows["death_date"])
    rows["death_date"] = rows["death_date"].where(rows["death_date"] <= cutoff)
    return replace(found, rows=rows)
