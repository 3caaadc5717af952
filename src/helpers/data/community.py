"""Community tests: who is eligible, which carry the variant's marker, and their follow-up."""

from datetime import date
from fnmatch import fnmatchcase
from typing import Literal

import numpy as np
import pandas as pd

from helpers.data.covariates import main_model
from helpers.data.dataset import Dataset, bands, calendar, outside, with_references
from helpers.data.reading.values import fold
from helpers.errors import AnalysisError, InputError
from helpers.study import Study

GEOGRAPHY = ["area", "upper_area", "region"]
NOT_DETECTED = 40  # a Ct above this, or of 0, means that the target did not amplify


def sgtf_from_ct(rows: pd.DataFrame, limit: float) -> np.ndarray:
    """1 if only the S gene failed, 0 if all three targets amplified early, and otherwise blank."""
    orf1ab, n, s = (rows[name].to_numpy() for name in ("ct_orf1ab", "ct_n", "ct_s"))
    strong = (orf1ab > 0) & (orf1ab < limit) & (n > 0) & (n < limit)
    failed = (s == 0) | (s > NOT_DETECTED)
    return np.where(strong & (failed | (s < limit)), failed, np.float32("nan"))


def _by_lineage(lineage: pd.Series, study: Study) -> np.ndarray:
    def among(patterns: list[str]) -> np.ndarray:
        names = lineage.cat.categories
        return np.array([any(fnmatchcase(fold(n), fold(p)) for p in patterns) for n in names], bool)

    variant, reference = among(study.variant_lineages), among(study.reference_lineages or ["*"])
    if not variant.any():
        raise InputError(f"No lineage matches `variant_lineages` {study.variant_lineages}.")
    status = np.select([variant, reference], [1, 0], np.nan)
    return np.append(status, np.nan).astype(np.float32)[lineage.cat.codes]


def _with_status(tests: Dataset, study: Study) -> Dataset:
    rows, amended = tests.rows.copy(deep=False), {}
    if study.variant_marker == "lineage":
        rows["variant"] = _by_lineage(rows["lineage"], study)
        unnamed = rows["lineage"].notna() & rows["variant"].isna()
        amended["Lineage in neither list, so status unknown"] = unnamed.sum()
    else:
        given = rows["sgtf"] if "sgtf" in rows else pd.Series(np.nan, rows.index, np.float32)
        sgtf = given
        if {"ct_orf1ab", "ct_n", "ct_s"} <= set(rows):
            sgtf = given.where(given.notna(), sgtf_from_ct(rows, study.ct_limit))
            amended["Status derived from Ct values"] = sgtf.count() - given.count()
        rows["variant"] = sgtf if study.variant_marker == "sgtf" else 1 - sgtf
    return tests.noting(amended, rows)


def _repeated(ids: pd.Series) -> pd.Series:
    ordered = np.sort(ids.dropna().to_numpy(np.int64))
    return ids.isin(ordered[1:][ordered[1:] == ordered[:-1]])


def eligible_tests(tests: Dataset, study: Study) -> Dataset:
    """Apply the exclusions, then add `variant`, `status` and the grouped covariates."""
    rows, rules = tests.rows, {}
    if "id" in rows:
        rules["Identifier appears more than once"] = _repeated(rows["id"])
    if "pillar" in rows:
        wanted = fold(study.pillar).removeprefix("pillar ")
        kept = [
            p for p in rows["pillar"].cat.categories if fold(p).removeprefix("pillar ") == wanted
        ]
        rules["Another testing pillar"] = ~rows["pillar"].isin(kept)
    if "age" in rows:
        rules[f"Age missing or under {study.minimum_age:g}"] = ~(rows["age"] >= study.minimum_age)
    if "sex" in rows:
        rules["Sex unknown"] = rows["sex"].isna()
    if places := [name for name in GEOGRAPHY if name in rows]:
        rules["Area missing"] = rows[places].isna().any(axis=1)
    rules["Test date missing"] = rows["date"].isna()
    rules["Death before the test"] = rows["death_date"] < rows["date"]
    tests = _with_status(tests, study)
    for name in {"id", "pillar", "lineage", "sgtf", "ct_s"} & set(rows):
        del tests.rows[name]
    tests = tests.without(rules)

    rows = tests.rows
    codes = rows["variant"].fillna(2).to_numpy(np.int8)
    rows["status"] = pd.Categorical.from_codes(codes, [*study.groups, "Missing"])
    rows["week"] = calendar(rows["date"], "week")
    if "region" not in rows:
        rows["region"] = pd.Categorical.from_codes(np.zeros(len(rows), np.int8), ["All areas"])
    if "area" not in rows:
        rows["area"] = rows["upper_area" if "upper_area" in rows else "region"]
    if "age" in rows:
        rows["age_group"] = bands(rows["age"], [int(min(study.minimum_age, 34)), 35, 55, 70, 85])
    if "imd" in rows:
        rows["imd_group"] = bands(rows["imd"], [1, 3, 5, 7, 9], last="-10")
        rows["imd_decile"] = bands(rows["imd"], [*range(1, 11)], last="")
    with_references(rows, study)
    main_model(study, rows)  # so that `severity check` finds a term that cannot be fitted
    return tests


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
) -> Dataset:
    """The tests from `start` to `end`, with `time` in days and whether each `died`.

    Follow-up ends at death, after `days`, or at the cut-off: by default, `registration_delay`
    days before the last death with a known status. A time of 0 becomes 0.5. A death that the
    `deaths` rule does not count ends follow-up. `full_follow_up` keeps only tests made at least
    `days` before the cut-off.
    """
    rows = tests.rows
    early, late = outside(rows["date"], start, None), outside(rows["date"], None, end)
    last_death = rows["death_date"][~early & rows["variant"].notna()].max()
    last = pd.Timestamp(cutoff) if cutoff else last_death - pd.Timedelta(days=registration_delay)
    last = rows["date"].max() if pd.isna(last) else last
    final_test = last - pd.Timedelta(days=(days or 0) * full_follow_up)
    rules = {"Tested before the start": early, "Tested after the end": late}
    cohort = tests.without(rules | {"Tested after the cut-off": rows["date"] > final_test})
    rows = cohort.rows
    if rows.empty:
        raise AnalysisError(
            "no test is left between the start and the cut-off. Run `severity check` to see the "
            "exclusions, and review `community_start` and `follow_up_end`"
        )
    day = np.timedelta64(1, "D")
    to_death = (rows["death_date"].to_numpy() - rows["date"].to_numpy()) / day
    watched = np.minimum((last.to_datetime64() - rows["date"].to_numpy()) / day, days or np.inf)
    died = to_death <= watched
    if deaths != "all":
        if "certified" not in rows:
            raise AnalysisError("the data have no `certified` column")
        died &= (rows["certified"] == 1).to_numpy() | ((deaths != "certified") & (to_death <= 60))
    rows["time"], rows["died"] = np.maximum(np.fmin(to_death, watched), 0.5), died
    return cohort


def baseline_risks(tests: Dataset, study: Study, days: int) -> tuple[pd.DataFrame, str]:
    """The `risk` of death within `days` before the variant, by sex and age; and who was counted.

    They are the people tested before the study's start or, if none died, those without the marker.
    """
    rules = study.cohort_rules
    rules.update(start=None, days=days, full_follow_up=True)
    rows = follow_up(tests, **rules).rows
    counted, who = outside(rows["date"], study.community_start, None), "tested before the start"
    if not rows["died"][counted].any():
        counted, who = rows["variant"] == 0, "without the marker"
    by = [name for name in ("sex", "age_group") if name in rows] or ["region"]
    groups = rows["died"][counted].groupby([rows[name][counted] for name in by], observed=True)
    return groups.agg(people="size", deaths="sum", risk="mean"), f"people {who}"


def daily_counts(rows: pd.DataFrame, by: str = "region") -> pd.DataFrame:
    """Tests with (`variant`) and without (`other`) the marker, by place and date."""
    known = rows.groupby([by, "date"], observed=True)["variant"].agg(["sum", "count"]).astype(int)
    counts = {"variant": known["sum"], "other": known["count"] - known["sum"]}
    return pd.DataFrame(counts).reset_index()


def local_starts(rows: pd.DataFrame, start: date | None, end: date | None) -> pd.Series:
    """For each test, the date from which its area's marker share clearly passed its background.

    The background b is the share from `start` to `end` (by default, the first 45 days). A later
    week passes when its share's exact lower 95% limit is above 1 - (1 - b)^2.
    """
    from statsmodels.stats.proportion import proportion_confint

    counts = daily_counts(rows, "area").astype({"area": str})
    first = pd.Timestamp(start or counts["date"].min())
    last = pd.Timestamp(end or first + pd.Timedelta(days=44))
    early = counts[counts["date"].between(first, last)].groupby("area")[["variant", "other"]].sum()
    bar = 1 - (early["other"] / early.sum(axis=1)) ** 2
    week = pd.Grouper(key="date", freq="W-MON", label="left", closed="left")
    later = counts[counts["date"] > last].groupby(["area", week]).sum().reset_index()
    later = later[later["variant"] > 0]
    lower = proportion_confint(later["variant"], later["variant"] + later["other"], method="beta")[
        0
    ]
    starts = later[lower > later["area"].map(bar)].groupby("area")["date"].min()
    by_area = starts.reindex(rows["area"].cat.categories).to_numpy("datetime64[ns]")
    return pd.Series(by_area[rows["area"].cat.codes], rows.index)
