"""The one way from tests or admissions to a cohort: who counts, for how long, and as what."""

from collections.abc import Collection
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from helpers.data.cohorts import breaks, undated
from helpers.data.cohorts.hospital import followed_stays
from helpers.data.cohorts.marker import is_typed
from helpers.data.cohorts.onset import add_onset
from helpers.data.cohorts.outcomes import followed_tests
from helpers.data.dataset import Dataset, weeks, with_blank_level
from helpers.data.reading.unnamed import UNNAMED
from helpers.errors import CannotSay, InputError

INCIDENTAL = "Admitted for something else"
# A blank in any other column of labels or numbers is a covariate's.
NOT_COVARIATES = {
    "variant", "lineage", "sequencing_reason", "for_infection", "certified", "time", "stay_days",
    "watched", "hospital_load", "outcome", "attended", "admitted", "icu", "died", "ct_orf1ab",
    "ct_n", "ct_s", "sgtf",
}  # fmt: skip
TYPED_MORE, CLEAR = 1.25, 2.576


def _set_aside(rows: pd.DataFrame) -> dict[str, int]:
    """These people stay in the cohort, but their status is not compared."""
    none, counts = pd.Series("", rows.index), {}
    rules = {
        "Targeted samples, so not compared": rows.get("sequencing_reason", none).isin(
            ["targeted", "Targeted"]
        ),
        "Found by screening, with no symptoms, so not compared": rows.get(
            "asymptomatic", none
        ).isin(["Yes"]),
    }
    for why, marked in rules.items():
        counts[why] = rows["variant"][marked].count()
        rows["variant"], rows["is_typed"] = rows["variant"].mask(marked), rows["is_typed"] & ~marked
        rows["status"] = rows["status"].mask(marked, "Missing")
    return counts


def _add_weights(rows: pd.DataFrame) -> None:
    """If admitted survivors were typed more often, count them as if typed like the other survivors.

    Otherwise the dead would be compared with the badly ill.
    """
    groups = [~rows["event"] & (rows["was_admitted"] == was) for was in (True, False)]
    people = np.array([group.sum() for group in groups])
    typed = np.array([rows["is_typed"][group].sum() for group in groups]).clip(0.5)
    if not people.all():
        return
    more, error = -np.diff(np.log(typed / people))[0], np.sqrt((1 / typed - 1 / people).sum())
    if more > max(np.log(TYPED_MORE), CLEAR * error):
        when = rows.get("week", rows.get("period", np.zeros(len(rows))))
        admitted, others = (
            rows["is_typed"].astype(float).where(group).groupby(when, observed=True)
            for group in groups
        )
        weight = others.transform("mean") / admitted.transform("mean")
        rows["weight"] = weight.where(groups[0]).fillna(1).clip(upper=1)
        rows["variant"] = rows["variant"].where(rows["weight"] > 0)


def _fill_blanks(rows: pd.DataFrame) -> None:
    """A blank becomes a level of its own, or a median and a flag, so that nobody is lost to one."""
    for name in [each for each in rows if each not in NOT_COVARIATES and UNNAMED not in each]:
        column = rows[name]
        if column.dtype == "category" and column.hasnans:
            rows[name] = with_blank_level(column)
        elif column.dtype.kind == "f" and column.hasnans:
            rows[name] = column.fillna(column.median() if column.count() else 1)
            rows[f"{name}_blank"] = column.isna().astype(np.int8)


def _as_today(cohort: Dataset, incidental: bool, expected: Collection[str]) -> Dataset:
    """The rules that the papers did not need."""
    if "for_infection" in cohort.rows and not incidental:
        marked = cohort.rows["for_infection"].isin([0, "No"])
        cohort = replace(cohort.without({INCIDENTAL: marked}), incidental=cohort.rows[marked])
    if cohort.rows.empty:
        raise CannotSay("everyone was admitted for something else")
    cohort = cohort.noting(_set_aside(cohort.rows), cohort.rows)
    if "jump" not in expected:
        cohort = cohort.without({breaks.JUMP: breaks.before_a_jump(cohort.rows)})
    if cohort.rows.empty:
        raise CannotSay("the variant's share has only just jumped, as when it is first named")
    if "quiet_places" not in expected:
        cohort = cohort.without({breaks.STOPPED: breaks.after_a_stop(cohort.rows)})
    _add_weights(cohort.rows)
    _fill_blanks(cohort.rows)
    return cohort


def _without_dates(found: Dataset, outcome: str, incidental: bool) -> Dataset:
    cohort = undated.with_events(found, outcome)
    if not undated.is_table(cohort.rows):
        cohort = _as_today(cohort, incidental, ["jump", "quiet_places"])  # neither can be seen
    return replace(cohort, outcome=outcome)


def at_risk(
    tests: Dataset,
    *,
    outcome: str = "death",
    days: int | None = 28,
    cutoff: date | None = None,
    design: str = "current",
    expected: Collection[str] = (),
    **rules: Any,
) -> Dataset:
    if outcome.startswith("hospital_"):
        return followed_stays(tests, outcome, days, cutoff)
    return followed_tests(tests, outcome, days, cutoff, design == "paper", **rules)


def follow_up(tests: Dataset, *, incidental: bool = False, **rules: Any) -> Dataset:
    """The `tests` from `start` to `end`, typed or not, with `time` in days and any `event`.

    `study.rules_for(outcome)` gives the `rules`. The `outcome` is attendance, admission, icu or
    death; or, if the rows are admissions, hospital_death, hospital_icu or hospital_stay. Follow-up
    ends at the event, at death, at a reinfection, at a person's `end_date`, after `days`, or at
    the `cutoff`, which is by default `registration_delay` days before the file's last day. A death
    that the `deaths` rule does not count ends it too. `full_follow_up` keeps only tests made at
    least `days` before the cut-off.

    Unless the `design` is "paper", admissions that are `incidental` are left out, and so is any
    break in the records that is not `expected`. Targeted and screened cases then have no `variant`.

    A table gives a row for each of its cases. It, or a list with no dates, has no window.
    """
    if not isinstance(tests, Dataset):
        study = 'data.Study(data={"community": frame})'
        raise InputError(f'Load a DataFrame first: `data.load({study}, "community")`.')
    if not {"date", "outcome_date"} & set(tests.rows):
        return _without_dates(tests, rules.get("outcome", "death"), incidental)
    cohort = at_risk(tests, **rules)
    rows = cohort.rows
    rows["is_typed"], rows["week"] = is_typed(rows), weeks(rows["date"])[0]
    if rules.get("design") != "paper":
        cohort = _as_today(cohort, incidental, rules.get("expected", ()))
    cohort.rows["missing"] = ~cohort.rows["is_typed"]
    unused = {"Onset too far from the test or admission to be used": add_onset(cohort.rows)}
    return replace(cohort.noting(unused, cohort.rows), outcome=rules.get("outcome", "death"))
