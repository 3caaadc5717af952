import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from survival import r

from helpers import models
from helpers.errors import AnalysisError

seeds = st.integers(0, 10**6)


def cohort(seed, size=150, days=8, strata=3):
    random = np.random.default_rng(seed)
    columns = {
        "time": random.integers(0, days, size).astype(float),
        "died": random.random(size) < 0.6,
        "x": random.normal(size=size),
        "b": random.integers(0, 2, size).astype(float),
        "s": random.integers(0, strata, size),
        "w": random.uniform(0.3, 4, size),
        "id": random.integers(0, size // 2, size),
    }
    return pd.DataFrame(columns)


@given(seeds, st.sampled_from([2, 8, 1000]), st.integers(1, 12), st.booleans(), st.booleans())
def test_equals_survival_over_ties_strata_weights_and_row_order(
    seed, days, strata, weighted, clustered
):
    rows = cohort(seed, days=days, strata=strata)
    options = {"weights": "w" if weighted else None, "cluster": "id" if clustered else None}
    theirs = r.coxph(
        "Surv(time, died) ~ x + b + strata(s)",
        rows,
        robust=weighted or clustered,
        eps=1e-11,
        **options,
    )
    ours = models.cox("x + b", rows.sample(frac=1, random_state=seed), strata=["s"], **options)
    assert_allclose(ours.coefficients, r.coef(theirs), atol=1e-7)
    assert_allclose(ours.covariance, r.vcov(theirs), rtol=1e-5, atol=1e-9)
    assert_allclose(ours.log_likelihood, theirs.loglik[1])


@given(seeds, st.booleans())
def test_time_interaction_equals_survival_on_split_rows(seed, weighted):
    rows = cohort(seed, size=90).assign(time=lambda d: d["time"] + 1, id=range(90))
    split = rows.loc[rows.index.repeat(rows["time"].astype(int))]
    stop = split.groupby(level=0).cumcount() + 1.0
    split = split.assign(
        start=stop - 1,
        stop=stop,
        died=split["died"] & (stop == split["time"]),
        bt=split["b"] * stop,
    )
    options = {"weights": "w", "cluster": "id"} if weighted else {}
    theirs = r.coxph(
        "Surv(start, stop, died) ~ x + b + bt + strata(s)", split.reset_index(drop=True), **options
    )
    ours = models.cox("x + b", rows, strata=["s"], varying="b", **options)
    assert_allclose(ours.coefficients, r.coef(theirs), atol=1e-6)
    assert_allclose(ours.covariance, r.vcov(theirs), rtol=1e-4, atol=1e-8)


@given(seeds)
def test_proportionality_equals_cox_zph(seed):
    rows = cohort(seed)
    theirs = r.cox_zph(r.coxph("Surv(time, died) ~ x + b + strata(s)", rows)).table
    ours = models.cox("x + b", rows, strata=["s"]).proportionality()
    assert_allclose(ours["statistic"], [row["chisq"] for row in theirs], rtol=1e-4, atol=1e-7)


def test_schoenfeld_residuals_equal_cox_zph():
    rows = cohort(1, days=10**6)
    theirs = r.cox_zph(r.coxph("Surv(time, died) ~ x + b", rows))
    assert_allclose(models.cox("x + b", rows).schoenfeld_residuals(), theirs.y, atol=1e-6)


def test_a_case_worked_by_hand_with_a_death_on_day_zero():
    # L = u / (2u + 1) * 1 / (u + 1), which is greatest at u = 1 / sqrt(2).
    rows = pd.DataFrame({"time": [5.0, 0, 3], "died": [False, True, True], "x": [1.0, 1, 0]})
    assert models.cox("x", rows).ratio("x").estimate == pytest.approx(2**-0.5)


def test_a_stratum_of_one_adds_nothing():
    rows = cohort(2)
    alone = pd.concat([rows, rows[rows["died"]][:1].assign(s=99)])
    with_it, without = (models.cox("x", d, strata=["s"]).ratio("x") for d in (alone, rows))
    assert with_it == pytest.approx(without)


@pytest.mark.parametrize(
    ("column", "cause"),
    [
        (lambda d: 3.0, "is constant"),
        (lambda d: d["s"] * 1.0, "is constant"),
        (lambda d: 2 * d["x"] - d["b"], "is collinear"),
        (lambda d: 1.0 * (~d["died"] & (d["x"] > 0)), "has no deaths"),
        (lambda d: 1.0 * d["died"], "separates deaths"),
    ],
)
def test_a_term_with_no_estimate_is_named_with_its_cause(column, cause):
    fit = models.cox("x + b + bad", cohort(3).assign(bad=column), strata=["s"])
    assert any(f"`bad` {cause}" in note for note in fit.notes)
    assert np.isfinite(fit.ratio("x")).all()
    with pytest.raises(AnalysisError, match=f"`bad` {cause}"):
        fit.ratio("bad")


def test_a_level_with_no_deaths_leaves_the_other_terms_right():
    rows = cohort(4)
    spared = ~rows["died"] & (rows["x"] > 0)
    fit = models.cox("b + g", rows.assign(g=pd.Categorical(np.where(spared, "z", "a"))))
    assert fit.ratio("b") == pytest.approx(models.cox("b", rows[~spared]).ratio("b"), rel=1e-6)
    assert np.isnan(fit.ratios("g").at["z", "estimate"])


def test_separation_by_a_continuous_term_names_it():
    rows = cohort(5, days=40).assign(order=lambda d: -d["time"] + d["died"] / 2)
    with pytest.raises(AnalysisError, match=r"`order`.*separates"):
        models.cox("x + order", rows).ratio("order")


def test_rows_with_a_missing_covariate_are_left_out_and_counted():
    rows = cohort(6)
    rows.loc[:9, "x"] = np.nan
    fit = models.cox("x + b", rows)
    assert (fit.rows, fit.left_out, fit.notes) == (
        140,
        10,
        ["People whose `x` was not recorded are left out."],
    )
    assert fit.ratio("b") == pytest.approx(models.cox("x + b", rows[10:]).ratio("b"))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"died": False}, "no deaths"),
        ({"w": -1.0}, "`w` must be positive"),
        ({"x": np.inf}, "`x` has a value"),
    ],
)
def test_unusable_data_get_a_message(change, message):
    with pytest.raises(AnalysisError, match=message):
        models.cox("x", cohort(7).assign(**change), weights="w")


def test_interaction_tests_find_a_real_interaction_and_not_a_false_one():
    random = np.random.default_rng(0)
    rows = cohort(8, size=3000).assign(died=True, g=random.choice(["a", "b"], 3000))
    rows["time"] = np.ceil(random.exponential(10 / np.exp(rows["b"] * (rows["g"] == "b"))))
    found, failed = models.interaction_tests("b + g", rows, ["g", "x", "absent"], "b")
    assert found["g"].p < 1e-10 < 0.01 < found["x"].p
    assert failed == {"absent": "the data have no `absent` column"}


def test_a_curve_over_time_is_blank_only_on_days_that_the_data_cannot_limit():
    fit = models.cox("x + b", cohort(6), varying="b", time_basis={"t": lambda t: t})
    curve = fit.ratio_by_day("b", [3, 10_000])
    assert curve["estimate"].notna().tolist() == [True, False]
    with pytest.raises(AnalysisError, match="no useful limit"):
        fit.ratio_by_day("b", [10_000])
