"""Hospital admissions: outcomes and follow-up, vaccination status and hospital load."""

from dataclasses import replace

import numpy as np
import pandas as pd

from helpers.data.dataset import Dataset, bands, calendar, outside, with_references
from helpers.data.immunity import set_doses
from helpers.data.marker import statuses, with_status
from helpers.data.outcomes import DAYS_BEFORE_TEST
from helpers.data.reading.named import named_columns
from helpers.data.reading.schema import DOSES
from helpers.data.stays import settle_outcomes
from helpers.data.transfers import as_stays
from helpers.errors import InputError
from helpers.study import Study

OUTSIDE_DATES = "Admitted outside the study's dates"
AGE_STARTS = [0, 15, 25, 45, 65, 75, 85]
CHARLSON_STARTS = [0, 1, 3, 5]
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
    if "vaccination" in rows:  # here an unknown status is a blank, and a third dose may be absent
        thirds = (rows["vaccination"] == list(DOSES)[-1]).any()
        levels = list(DOSES) if thirds else list(DOSES)[:-1]
        rows["vaccination"] = rows["vaccination"].cat.set_categories(levels)
    if "trust" in rows:
        given = rows.get("hospital_load", pd.Series(np.nan, rows.index))
        rows["hospital_load"] = given.where(given.notna(), hospital_load(rows))
        worked_out = rows["hospital_load"].count() - given.count()
        amended["Hospital load worked out from admissions"] = worked_out
    return amended


def _start_at_infection(rows: pd.DataFrame) -> dict[str, int]:
    """Nobody can die of an infection before they have it, so those days are no time at risk."""
    caught = (_test_date(rows) - rows["admission_date"]).dt.days > DAYS_BEFORE_TEST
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
    window = outside(rows["admission_date"], study.hospital_start, study.hospital_end)
    dead = rows.get("death_date", rows["admission_date"]) < rows["admission_date"]
    rules = {
        "Admission date missing": rows["admission_date"].isna(),
        "Outcome or its date missing": rows["outcome"].isna() | rows["outcome_date"].isna(),
        "Outcome before admission": rows["outcome_date"] < rows["admission_date"],
        OUTSIDE_DATES: window,
    }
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
    if "charlson" in rows:
        rows["comorbidity"] = bands(rows["charlson"], CHARLSON_STARTS)
    elif "comorbidities" in rows and "conditions" in study.data:
        rows["comorbidity"] = bands(rows["comorbidities"], [0, 1, 2, 3])
    if "hospital_load" in rows:
        rows["load"] = bands(rows["hospital_load"], LOAD_STARTS, last="-100", touching=True)
    if "imd_quintile" in rows:
        rows["imd_quintile"] = bands(rows["imd_quintile"], [1, 2, 3, 4, 5], last="")
    with_references(rows, study)
    return cohort


def onset_month(rows: pd.DataFrame, shift: int) -> pd.Series:
    """The month of onset of the stays in `rows`, moved `shift` days back for those who died."""
    moved = rows["onset_date"] - pd.to_timedelta(shift * (rows["outcome"] == "death"), "D")
    return pd.Series(calendar(moved, "month"), rows.index)
