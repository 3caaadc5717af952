"""Fits that share a cohort, and the corrections to the papers' methods."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from survival import r

from helpers import data, models
from validation import scenarios

seeds = st.integers(0, 10**6)


def people(seed, size=400):
    random = np.random.default_rng(seed)
    columns = {
        "time": random.integers(1, 8, size).astype(float),
        "event": random.random(size) < 0.4,
        "x": random.integers(0, 2, size).astype(float),
        "age": np.where(random.random(size) < 0.05, np.nan, random.integers(20, 90, size)),
        "week": pd.Categorical(random.choice([*"abc"], size)),
        "weekday": random.integers(0, 7, size),
        "area": random.integers(0, 12, size),
        "w": random.uniform(1, 4, size),
        "outcome": random.choice(["death", "discharge", "censored"], size),
    }
    return pd.DataFrame(columns)


@given(seeds)
def test_sharing_a_cohort_changes_no_answer(seed):
    rows, formula = people(seed), "x + spline(age, centiles=[10, 50, 90])"
    options = {"strata": ["area", "week"], "event": "event"}
    cohort = models.Cohort(rows)
    first = models.cox(formula, cohort, **options)
    changes = {"area": rows["area"] // 2, "age": rows["age"].fillna(20).to_numpy()[::-1]}
    again = models.cox(formula, cohort.assign(**changes), **options)
    afresh = models.cox(formula, rows.assign(**changes), **options)
    assert again.ratio("x") == pytest.approx(afresh.ratio("x"))
    assert (again.rows, first.rows) == (400, rows["age"].count())
    assert models.cox(formula, cohort, **options).ratio("x") == pytest.approx(first.ratio("x"))


def test_a_formula_that_must_see_every_row_does():
    rows = people(0)
    plain, scaled = (
        models.cox(f, rows, event="event").coefficients.iloc[0]
        for f in ("weekday", "scale(weekday)")
    )
    assert scaled == pytest.approx(plain * rows["weekday"].std())


def test_a_week_with_one_event_on_its_last_day_leaves_the_variant_estimable():
    rows = people(1)
    lone = people(2, 3000).assign(week="d", event=False, weekday=0)
    lone.loc[0, ["event", "weekday"]] = True, 6  # Newton's first step on this slope is 500
    both = pd.concat([rows, lone], ignore_index=True).astype({"week": "category"})
    formula, options = "x + week:weekday", {"strata": ["week"], "event": "event"}
    fit = models.cox(formula, both, **options)
    assert list(fit.problems) == ["week[d]:weekday"]
    assert fit.ratio("x") == pytest.approx(models.cox(formula, rows, **options).ratio("x"))


@given(seeds)
def test_errors_by_stratum_equal_survivals(seed):
    rows = people(seed).assign(
        s=lambda d: d["area"] * 3 + d["week"].cat.codes, died=lambda d: 1 * d["event"]
    )
    ours = models.cox("x", rows, strata=["area", "week"], cluster=["area", "week"], weights="w")
    theirs = r.coxph(
        "Surv(time, died) ~ x + strata(s) + cluster(s)",
        rows[["time", "died", "x", "s", "w"]],
        weights="w",
    )
    assert ours.ratio("x").log_error == pytest.approx(r.vcov(theirs)[0][0] ** 0.5, rel=1e-5)


@given(seeds)
def test_one_censoring_group_is_no_groups(seed):
    rows = people(seed).assign(everyone=1)
    grouped = models.fine_gray("x", rows, censoring_groups=["everyone"]).ratio("x")
    assert grouped == pytest.approx(models.fine_gray("x", rows).ratio("x"))


def test_censoring_groups_worked_by_hand():
    # Group 1 loses one of the two who stay past day 1, so its discharge weighs a half on day 3.
    # The likelihood is then b / (3 + 1.5 b) x 1 / (3 + 0.5 b), which peaks at b = sqrt(12).
    rows = pd.DataFrame(
        [
            (1, 1, "discharge"),
            (1, 2, "censored"),
            (1, 3, "death"),
            (0, 1, "discharge"),
            (0, 4, "death"),
            (0, 5, "discharge"),
        ],
        columns=["x", "time", "outcome"],
    )
    fit = models.fine_gray("x", rows, censoring_groups=["x"])
    assert fit.ratio("x").estimate == pytest.approx(12**0.5)


def test_immunity_removes_a_mildness_that_is_only_escape():
    rows = scenarios.immune_escape(0, 300_000).rows
    main = data.main_model(data.Study(design="paper"), rows)
    adjusted, naive = (
        models.cox(m.formula(), rows, strata=m.strata).ratio("variant")
        for m in (main, main.without("vaccination", "reinfection"))
    )
    assert abs(np.log(adjusted.estimate)) < 3 * adjusted.log_error < 0.1
    assert naive.upper < 0.7


def test_monthly_curves_stop_a_fresh_extract_from_flattering_its_last_month():
    rows = scenarios.fresh_extract(0, 200_000).rows
    monthly, one = (
        models.fine_gray("month", rows, censoring_groups=groups).ratio("month[Last]")
        for groups in (["month"], [])
    )
    assert abs(np.log(monthly.estimate)) < 3 * monthly.log_error < 0.06
    assert one.upper < 0.85
