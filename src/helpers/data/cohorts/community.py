"""Community tests: who is eligible, and their counts by place and day."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from helpers.data.cohorts import immunity
from helpers.data.cohorts.designs import confounders, main_model
from helpers.data.cohorts.episodes import REPEATED, first_tests, one_row_each
from helpers.data.cohorts.marker import is_typed, statuses, with_status
from helpers.data.cohorts.outcomes import last_days, main_outcome
from helpers.data.dataset import (
    Dataset,
    bands,
    calendar,
    with_blank_level,
    with_references,
)
from helpers.data.reading.named import named_columns
from helpers.data.reading.schema import ANY_DOSE_DATE
from helpers.data.reading.values import fold
from helpers.study import Study

ANY_DAY = pd.Timestamp("2000-01-03")
GEOGRAPHY = ["area", "upper_area", "region"]


def _exclusions(rows: pd.DataFrame, study: Study) -> dict[str, pd.Series]:
    rules = {}
    if "pillar" in rows and study.pillar:
        number = {p: fold(p).removeprefix("pillar ") for p in rows["pillar"].cat.categories}
        kept = [p for p in number if number[p] == fold(study.pillar).removeprefix("pillar ")]
        rules["Another testing pillar"] = ~rows["pillar"].isin(kept)
    is_paper = study.design == "paper"
    if "age" in rows and (study.minimum_age or is_paper):
        rules[f"Age missing or under {study.minimum_age:g}"] = ~(rows["age"] >= study.minimum_age)
    if "sex" in rows and is_paper:
        rules["Sex unknown"] = rows["sex"].isna()
    if (places := [name for name in GEOGRAPHY if name in rows]) and is_paper:
        rules["Area missing"] = rows[places].isna().any(axis=1)
    rules["Test date missing"] = rows["date"].isna()
    if "death_date" in rows:
        rules["Death before the test"] = rows["death_date"] < rows["date"]
    return rules


def _with_immunity(tests: Dataset, study: Study, again: np.ndarray) -> Dataset:
    """Complete `vaccination` and `reinfection`. `again` marks the reinfections that ids show."""
    rows, both = tests.rows, {"vaccination", "reinfection"}
    amended = immunity.set_doses(rows, rows["date"], named_columns(study))
    amended["Positive 90 days or more after the same id's last test: a reinfection"] = again.sum()
    if "reinfection" in rows and not rows["reinfection"].dropna().ne(immunity.UNKNOWN).any():
        del rows["reinfection"]
    has = {"last_dose_band"} & set(rows) | set(named_columns(study))
    lacks = both - set(rows) - set(map(confounders(study).get, has))
    immunity.set_reinfection(rows, again)
    cautions = immunity.cautions(both & set(rows), lacks, study.adjust_for_immunity)
    return replace(tests.noting(amended, rows), cautions=tests.cautions + cautions)


def _add_groups(rows: pd.DataFrame, study: Study) -> None:
    for name in [each for each in ("sex", *GEOGRAPHY) if each in rows and rows[each].hasnans]:
        rows[name] = with_blank_level(rows[name])
    rows["status"] = statuses(rows, study)
    rows["week"] = calendar(rows["date"], "week")
    if "region" not in rows:
        rows["region"] = pd.Categorical.from_codes(np.zeros(len(rows), np.int8), ["All areas"])
    if "area" not in rows:
        rows["area"] = rows["upper_area" if "upper_area" in rows else "region"]
    if "age" in rows:
        papers = [int(min(study.minimum_age, 34)), 35, 55, 70, 85]
        rows["age_group"] = bands(rows["age"], study.age_starts(papers))
    if "imd" in rows:
        rows["imd_group"] = bands(rows["imd"], [1, 3, 5, 7, 9], last="-10")
        rows["imd_decile"] = bands(rows["imd"], [*range(1, 11)], last="")
    with_references(rows, study)


def eligible_tests(tests: Dataset, study: Study) -> Dataset:
    """Apply the exclusions, then add `variant`, `status`, immunity and the grouped covariates."""
    if "date" not in tests.rows:  # as on one day, so that a person's rows are one episode
        dated = eligible_tests(replace(tests, rows=tests.rows.assign(date=ANY_DAY)), study)
        return dated.dropping("date", "week", "next_test")
    tests = replace(tests, last_days=last_days(tests.rows) | tests.last_days)
    keeps_first = study.repeat_tests == "first"
    if keeps_first:
        tests = one_row_each(tests, first_tests(tests.rows), study)
    rules, tests = _exclusions(tests.rows, study), with_status(tests, study)
    if keeps_first and "id" in tests.rows:  # an undated row that joined no episode spoils none
        tests.rows["id"] = tests.rows["id"].mask(tests.rows["date"].isna())
    found = immunity.episodes(tests.rows) if "id" in tests.rows else pd.DataFrame()

    def marked(name: str) -> np.ndarray:
        return tests.rows.index.isin(found.index[found[name]] if len(found) else [])

    tests = _with_immunity(tests, study, marked("reinfection"))
    if len(found):
        tests.rows["next_test"] = found["next_test"]
    repeats = {REPEATED: marked("repeated")} if "id" in tests.rows and not keeps_first else {}
    dose_dates = filter(ANY_DOSE_DATE.fullmatch, tests.rows.columns)
    for name in {"id", "pillar", "sgtf", "ct_s", *dose_dates} & set(tests.rows):
        del tests.rows[name]
    tests = tests.without(repeats | rules)
    _add_groups(tests.rows, study)
    main_model(study, tests.rows)  # so that `severity check` finds a term that cannot be fitted
    main_outcome(study, tests.rows)
    return tests


def daily_counts(rows: pd.DataFrame, by: str = "region") -> pd.DataFrame:
    """Tests with (`variant`) and without (`other`) the marker, by place and date.

    `rows` are community tests, and `by` names the column that holds their place. A third lineage is
    among the others.
    """
    marked = rows["variant"] == 1
    tests = pd.DataFrame({"variant": marked, "other": is_typed(rows) & ~marked})
    return tests.groupby([rows[by], rows["date"]], observed=True).sum().astype(int).reset_index()


def local_starts(rows: pd.DataFrame, start: date | None, end: date | None) -> pd.Series:
    """For each test in `rows`, the day its area's marker share clearly passed its background.

    The background b is the share from `start` to `end` (by default, the first 45 days of typing).
    A later week passes when its share's exact lower 95% limit is above 1 - (1 - b)^2.
    """
    from statsmodels.stats.proportion import proportion_confint

    counts = daily_counts(rows, "area").astype({"area": str}).query("variant + other > 0")
    first = pd.Timestamp(start or counts["date"].min())
    last = pd.Timestamp(end or first + pd.Timedelta(days=44))
    early = counts[counts["date"].between(first, last)].groupby("area")[["variant", "other"]].sum()
    bar = 1 - (early["other"] / early.sum(axis=1)) ** 2
    week = pd.Grouper(key="date", freq="W-MON", label="left", closed="left")
    later = counts[counts["date"] > last].groupby(["area", week]).sum().reset_index()
    later = later[later["variant"] > 0]
    typed = later["variant"] + later["other"]
    lower, _ = proportion_confint(later["variant"], typed, method="beta")
    starts = later[lower > later["area"].map(bar)].groupby("area")["date"].min()
    by_area = starts.reindex(rows["area"].cat.categories).to_numpy("datetime64[ns]")
    return pd.Series(by_area[rows["area"].cat.codes], rows.index)
