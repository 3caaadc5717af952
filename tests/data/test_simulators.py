import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from helpers import data, models

ALPHA = data.load_study("alpha")


@pytest.fixture(scope="module")
def tests():
    return data.load(ALPHA, "community")


@pytest.fixture(scope="module")
def cohort(tests):
    rows = data.follow_up(tests, **ALPHA.cohort_rules).rows
    labels = data.published("davies_tests").query("factor == 'period'")["level"].unique()
    period = ((rows["date"] - rows["date"].min()).dt.days // 21).clip(upper=4)
    return rows.assign(period=pd.Categorical.from_codes(period, labels))


@pytest.fixture(scope="module")
def admissions():
    return data.load(ALPHA, "hospital").rows


def margin(table, factor, split, value):
    return table[table["factor"] == factor].pivot_table(value, "level", split, "sum")


def test_the_community_cohort_has_the_papers_size(tests, cohort):
    assert (tests.rows["date"].min(), cohort["date"].max()) == (
        pd.Timestamp("2020-08-01"),
        pd.Timestamp("2021-02-14"),
    )
    assert cohort["area"].nunique() == 316
    assert len(cohort) == pytest.approx(2_245_263, rel=0.005)
    assert cohort["died"].sum() == pytest.approx(17_452, rel=0.04)


@pytest.mark.parametrize("factor", ["sex", "age_group", "residence", "region", "period"])
def test_community_margins_follow_the_published_ones(cohort, factor):
    paper = margin(data.published("davies_tests"), factor, "status", "tests")
    ours = pd.crosstab(cohort[factor], cohort["status"]).loc[paper.index]
    assert_allclose(ours.sum(axis=1), paper.sum(axis=1), rtol=0.05)
    assert_allclose(
        ours["Missing"] / ours.sum(axis=1), paper["missing"] / paper.sum(axis=1), atol=0.03
    )
    prevalence = ours["SGTF"] / (ours["SGTF"] + ours["Non-SGTF"])
    assert_allclose(prevalence, paper["sgtf"] / (paper["sgtf"] + paper["non_sgtf"]), atol=0.07)
    if factor != "period":  # deaths are not calibrated by date
        deaths = margin(
            data.published("davies_deaths").query("follow_up == '28 days'"),
            factor,
            "status",
            "deaths",
        ).sum(axis=1)
        assert_allclose(
            cohort.groupby(factor, observed=True)["died"].sum()[deaths.index],
            deaths,
            rtol=0.1,
            atol=25,
        )


def test_the_cox_model_recovers_the_true_hazard_ratio(tests, cohort):
    late = cohort[cohort["date"] >= "2020-12-10"]  # when SGTF nearly always means the variant
    ratio = models.cox(
        "variant + spline(age, [20, 40, 60, 80, 100]) + sex + residence",
        late,
        strata=["area", "date"],
    ).ratio("variant")
    assert 1.2 < ratio.lower < tests.truth["hazard_ratio"] < ratio.upper


@pytest.mark.parametrize("outcome", data.OUTCOMES)
def test_each_outcome_has_its_true_ratio_among_the_equally_immune(tests, outcome):
    rows = data.follow_up(tests, **ALPHA.rules_for(outcome) | {"start": "2020-12-10"}).rows
    main = data.main_model(ALPHA, rows)
    ratio = models.cox(main.formula(), rows, strata=main.strata, event="event").ratio("variant")
    assert abs(np.log(ratio.estimate / tests.truth[outcome])) < 3 * ratio.log_error < 0.25


def test_recent_deaths_are_registered_late(tests):
    daily = tests.rows["death_date"].value_counts().sort_index()
    assert daily.iloc[-1] < 0.6 * daily.iloc[-12:-8].mean()


@pytest.mark.parametrize(
    "factor", ["age_group", "sex", "ethnicity", "region", "imd_quintile", "month", "comorbidity"]
)
def test_hospital_margins_follow_the_published_ones(admissions, factor):
    paper = margin(data.published("kirwan_outcomes"), factor, "outcome", "patients")
    ours = pd.crosstab(admissions[factor], admissions["outcome"]).loc[paper.index]
    assert len(admissions) == 259_727
    assert_allclose(ours.sum(axis=1), paper.sum(axis=1), rtol=0.03, atol=100)
    if factor in ("age_group", "month"):
        assert_allclose(
            ours["death"] / ours.sum(axis=1), paper["death"] / paper.sum(axis=1), atol=0.03
        )


def test_fine_gray_recovers_the_true_vaccine_effect(admissions):
    formula = "vaccination + sex + ethnicity + imd_quintile + comorbidity + load"
    ratio = models.fine_gray(formula, admissions, strata=["age_group", "month"]).ratio(
        "vaccination[>=14 days after second dose]"
    )
    assert abs(np.log(ratio.estimate / 0.56)) < 3 * ratio.log_error < 0.15


def test_fine_gray_recovers_the_variants_and_the_third_doses_effects(admissions):
    options = {"strata": ["age_group", "week"], "censoring_groups": ["week"]}
    truths = {"variant": 1.3, "vaccination[>=14 days after third dose]": 0.4}
    for term, truth in truths.items():
        formula = f"{term.split('[')[0]} + sex + comorbidity"
        ratio = models.fine_gray(formula, admissions, **options).ratio(term)
        assert abs(np.log(ratio.estimate / truth)) < 3 * ratio.log_error < abs(np.log(truth))


def test_there_are_149_areas_and_a_seed_fixes_them():
    first, again, other = (data.simulate.areas(seed=seed).rows for seed in (0, 0, 1))
    assert first["area"].nunique() == 149
    assert first.equals(again)
    assert not first.equals(other)
    cases = (
        first[first["date"].between("2020-11-01", "2021-02-14")]
        .groupby("region", observed=True)["cases"]
        .sum()
    )
    paper = margin(data.published("davies_tests"), "region", "status", "tests").sum(axis=1)
    assert_allclose(cases[paper.index] / cases.sum(), paper / paper.sum(), atol=0.05)


def test_a_seed_gives_the_same_cohort_with_an_older_processors_arithmetic():
    def checksum(**environment):
        code = "from helpers import data; print(data.simulate.community(100_000).rows['age'].sum())"
        return subprocess.check_output([sys.executable, "-c", code], env=os.environ | environment)

    older = {"NPY_DISABLE_CPU_FEATURES": "X86_V3", "GLIBC_TUNABLES": "glibc.cpu.hwcaps=-AVX2,-FMA"}
    assert checksum(OPENBLAS_CORETYPE="Nehalem", **older) == checksum()
