"""Hospital admissions: outcomes and follow-up, vaccination status and hospital load."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from helpers.data.cohorts import breaks
from helpers.data.cohorts.designs import main_model
from helpers.data.cohorts.immunity import UNKNOWN, set_doses
from helpers.data.cohorts.marker import statuses, with_status
from helpers.data.cohorts.outcomes import DAY, DAYS_BEFORE_TEST, recorded
from helpers.data.cohorts.stays import settle_outcomes
from helpers.data.cohorts.transfers import as_stays
from helpers.data.dataset import (
    Dataset,
    bands,
    calendar,
    outside,
    with_blank_level,
    with_references,
    yes_or_no,
)
from helpers.data.reading.named import named_columns
from helpers.errors import CannotSay, InputError
from helpers.study import Study

OUTSIDE_DATES = "Admitted outside the study's dates"
AGE_STARTS = [0, 15, 25, 45, 65, 75, 85]
CHARLSON_STARTS = [0, 1, 3, 5]
STAY_DAYS = 28  # the days in hospital that count towards the length of a stay
LOAD_STARTS = [0, 20, 40, 60, 80, 90]


def _test_date(rows: pd.DataFrame) -> pd.Series:
    return rows.get("specimen_date", rows["admission_date"]).fillna(rows["admission_date"])


def hospital_load(rows: pd.DataFrame) -> np.ndarray:
    """A trust's admissions in the seven days around each, as a percentage of its busiest seven."""
    from scipy.ndimage import convolve1d

    known = (rows["trust"].notna() & rows["admission_date"].notna()).to_numpy()
    load = np.full(len(rows), np.nan)
    if known.any():
        trust, dates = rows["trust"].cat.codes.to_numpy()[known], rows["admission_date"][known]
        day = (dates - dates.min()).dt.days.to_numpy()
        daily = np.zeros((trust.max() + 1, day.max() + 1))
        np.add.at(daily, (trust, day), 1)
        weekly = convolve1d(daily, np.ones(7), mode="constant")
        load[known] = 100 * weekly[trust, day] / weekly.max(axis=1)[trust]
    return load


def _derive(rows: pd.DataFrame, study: Study) -> dict[str, int]:
    """Fill in what the other columns imply, and count it."""
    amended = set_doses(rows, _test_date(rows), named_columns(study))
    if "vaccination" in rows:  # here an unknown status is a blank
        status = rows["vaccination"].mask(rows["vaccination"] == UNKNOWN)
        rows["vaccination"] = status.cat.remove_unused_categories()
    if "trust" in rows:
        given = rows.get("hospital_load", pd.Series(np.nan, rows.index))
        rows["hospital_load"] = given.where(given.notna(), hospital_load(rows))
        worked_out = rows["hospital_load"].count() - given.count()
        amended["Hospital load worked out from admissions"] = worked_out
    return amended


def _start_at_infection(rows: pd.DataFrame) -> dict[str, int]:
    """Nobody can die of an infection before they have it, so those days are no time at risk."""
    caught = (_test_date(rows) - rows["admission_date"]).dt.days > DAYS_BEFORE_TEST
    rows["caught_in_hospital"] = yes_or_no(caught)
    if not caught.any():
        return {}
    rows["admission_date"] = rows["admission_date"].mask(caught, rows["specimen_date"])
    tested = f"First positive test over {DAYS_BEFORE_TEST} days after admission"
    return {f"{tested}, as if caught in hospital: followed from the test": caught.sum()}


def _with_variant(admissions: Dataset, study: Study) -> Dataset:
    """Add `variant`, or a caution if the file marks it in a way that the study does not."""
    rows, by_lineage = admissions.rows, study.variant_marker == "lineage"
    given = [name for name in ("sgtf", "lineage") if name in rows and rows[name].notna().any()]
    if not given:
        return admissions
    if ("lineage" if by_lineage else "sgtf") not in given:
        marker = study.variant_marker
        why = f"They have `{given[0]}`, but the study's `variant_marker` is `{marker}`."
    else:
        try:
            return with_status(admissions, study)
        except InputError as error:
            why = str(error)
    caution = f"**No admission has a variant status.** {why}"
    return replace(admissions, cautions=(*admissions.cautions, caution))


def cap_follow_up(rows: pd.DataFrame, stay: pd.Series, days: int) -> None:
    """Set `time`, censoring at `days` and counting a stay of 0 as half a day."""
    rows["outcome"] = rows["outcome"].mask(stay > days, "censored")
    rows["time"] = stay.astype(float).clip(0.5, days)


def hospital_cohort(admissions: Dataset, study: Study) -> Dataset:
    """Apply the exclusions, then add `time`, `month`, any `variant` and the grouped covariates."""
    stated = study.assume.get("hospital")
    if not (stated and stated.repeated_rows in ("keep", "add")):
        admissions = as_stays(admissions, "outcome_date", study)
    rows = admissions.rows.copy(deep=False)
    amended, doubts = settle_outcomes(rows, _test_date(rows))
    admissions, amended = admissions.doubting(*doubts), amended | _derive(rows, study)
    amended |= _start_at_infection(rows)
    left = rows["outcome_date"].mask(rows["outcome"] == "censored")
    is_checked = study.design != "paper" and "hospital" in study.data
    whole_until = breaks.finished_until(rows["admission_date"], left) if is_checked else None
    window = outside(rows["admission_date"], study.hospital_start, study.hospital_end)
    dead = rows.get("death_date", rows["admission_date"]) < rows["admission_date"]
    rules = {
        "Admission date missing": rows["admission_date"].isna(),
        "Outcome or its date missing": rows["outcome"].isna() | rows["outcome_date"].isna(),
        "Outcome before admission": rows["outcome_date"] < rows["admission_date"],
        OUTSIDE_DATES: window,
    }
    if whole_until:
        rules[breaks.UNFINISHED] = rows["admission_date"] > whole_until
    if dead.any():
        rules["Date of death before admission"] = dead
    cohort = _with_variant(admissions.noting(amended, rows), study).without(rules)
    rows = cohort.rows
    stay = (rows["outcome_date"] - rows["admission_date"]).dt.days
    cap_follow_up(rows, stay, study.hospital_follow_up_days)
    rows["month"] = calendar(rows["admission_date"], "month")
    months = list(rows["month"].cat.categories)
    if study.reference_month and months and study.reference_month not in months:
        raise InputError(
            f"The study's `reference_month` {study.reference_month} has no admissions. "
            f"Choose one from {months[0]} to {months[-1]}."
        )
    if "variant" in rows:
        rows["status"] = statuses(rows, study)
        rows["week"] = calendar(rows["admission_date"], "week")
    # A row with no identifier is a patient of its own.
    own = pd.Series(-1 - np.arange(len(rows)))
    rows["id"] = pd.factorize(rows["id"].fillna(own))[0] if "id" in rows else own
    if "age" in rows:
        rows["age_group"] = bands(rows["age"], study.age_starts(AGE_STARTS))
    if "charlson" in rows and "comorbidity" not in rows:
        rows["comorbidity"] = bands(rows["charlson"], CHARLSON_STARTS)
    elif "comorbidities" in rows and "conditions" in study.data and "comorbidity" not in rows:
        rows["comorbidity"] = bands(rows["comorbidities"], [0, 1, 2, 3])
    if "hospital_load" in rows:
        rows["load"] = bands(rows["hospital_load"], LOAD_STARTS, last="-100", touching=True)
    if "imd_quintile" in rows:
        rows["imd_quintile"] = bands(rows["imd_quintile"], [1, 2, 3, 4, 5], last="")
    with_references(rows, study)
    main_model(study, rows)  # so that `severity check` finds a term that cannot be fitted
    return cohort


def _to_intensive_care(stays: Dataset) -> Dataset:
    """Death and discharge compete with it. If any entry has no date, it is only a yes or no."""
    rows = stays.rows
    days = (rows.get("icu_date", pd.NaT) - rows["date"]) / DAY
    flag = rows.get("icu", pd.Series(0, rows.index)).mask(days.notna(), 1)
    before = (days < 0) & (rows["caught_in_hospital"] == "Yes")
    rules = {"In intensive care before the infection": before}
    if ((flag == 1) & days.isna()).any():
        rows["time"], rows["event"] = np.nan, flag == 1
        return stays.without(rules | {"Outcome not recorded": flag.isna()})
    rows["event"] = days <= rows["time"]
    rows["time"] = rows["time"].mask(rows["event"], days.clip(lower=0.5))
    ended = np.where(rows["outcome"] == "censored", "censored", "discharge")
    rows["outcome"] = pd.Categorical(np.where(rows["event"], "icu", ended))
    return stays.without(rules)


def _to_the_end(stays: Dataset, since: pd.Series) -> Dataset:
    """If stays may still be open, the latest that have ended are the short ones, so none counts."""
    rows = stays.rows
    rows["stay_days"] = rows["time"].clip(upper=STAY_DAYS)
    unknown = (rows["outcome"] == "censored") & (rows["time"] < STAY_DAYS)
    too_recent = (since < STAY_DAYS) & (unknown & (since < STAY_DAYS)).any()
    rules = {f"Admitted in the last {STAY_DAYS} days": too_recent, "Lost to follow-up": unknown}
    return stays.without(rules)


def followed_stays(
    admissions: Dataset, outcome: str, days: int | None, cutoff: date | None
) -> Dataset:
    """The `admissions`, with the `event` of an `outcome` within `days`, as at any `cutoff`."""
    if outcome not in recorded(admissions.rows):
        raise CannotSay("the admissions have no `icu` or `icu_date`")
    if "variant" not in admissions.rows or admissions.rows["variant"].isna().all():
        raise CannotSay("no admission has a status under the `variant_marker`")
    last = pd.Timestamp(cutoff or admissions.rows["outcome_date"].max())
    stays = admissions.without(
        {"Admitted after the cut-off": admissions.rows["admission_date"] > last}
    )
    if (rows := stays.rows).empty:
        raise CannotSay("no admission is so early")
    rows["date"], rows["was_admitted"], rows["found_on_arrival"] = (
        rows["admission_date"],
        True,
        False,
    )
    since = (last - rows["date"]) / DAY
    watched = np.minimum(since, days or np.inf)
    rows["outcome"] = rows["outcome"].mask(rows["time"] // 1 > watched, "censored")
    rows["time"], rows["event"] = (
        np.minimum(rows["time"], watched.clip(0.5)),
        rows["outcome"] == "death",
    )
    rows["watched"] = watched.mask(rows["outcome"] == "censored", rows["time"] // 1)
    if "vaccination" in rows and rows["vaccination"].hasnans:
        rows["vaccination"] = with_blank_level(rows["vaccination"])
    stays = replace(stays, last_days={outcome: last})
    if outcome == "hospital_icu":
        stays = _to_intensive_care(stays)
    elif outcome == "hospital_stay":
        stays = _to_the_end(stays, since)
    if stays.rows.empty:
        raise CannotSay("no stay has been followed for long enough")
    return stays


def onset_month(rows: pd.DataFrame, shift: int) -> pd.Series:
    """The month of onset of the stays in `rows`, moved `shift` days back for those who died."""
    moved = rows["onset_date"] - pd.to_timedelta(shift * (rows["outcome"] == "death"), "D")
    return pd.Series(calendar(moved, "month"), rows.index)
