"""Each recipe gives what its steps give when they are taken one by one."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from conftest import REFERENCE
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from helpers import data, models, recipes
from helpers.errors import AnalysisError

STUDY = data.Study(
    data={"community": str(REFERENCE / "community.csv.gz")}, community_start=date(2020, 11, 1)
)


@pytest.fixture(scope="module")
def tests():
    return data.load(STUDY, "community")


def test_a_weight_is_one_over_the_share_of_its_kind_with_a_status():
    missing = [True, True, True, False, True, False]
    rows = pd.DataFrame({"laboratory": [*"aaaabb"], "missing": missing})
    found = recipes.weights("missing ~ laboratory", rows)
    assert_allclose(found, [np.nan, np.nan, np.nan, 4, np.nan, 2], rtol=1e-6)


def test_with_status_keeps_each_value_with_its_row_and_leaves_the_rows_alone():
    rows = pd.DataFrame({"variant": [1, np.nan, 0]}, [7, 8, 9])
    known = recipes.with_status(rows, weight=pd.Series([2, 3, 4], [7, 8, 9]))
    assert known.rows["weight"].to_dict() == {7: 2, 9: 4}
    assert list(rows) == ["variant"]


def test_other_ends_are_for_the_same_people(tests):
    cohorts = recipes.Cohorts(tests, STUDY)
    usual, longer = cohorts.everyone(), cohorts.ends(days=60)
    assert_frame_equal(longer, cohorts.everyone(days=60)[["time", "event", "died"]])
    assert longer["died"].sum() > usual["died"].sum()
    assert (longer["died"] & (longer["time"] <= 28)).equals(usual["died"])


def test_a_weighted_cohort_is_the_same_whatever_was_asked_for_before(tests):
    cohorts, columns = recipes.Cohorts(tests, STUDY), ["date", "variant", "time", "died", "weight"]
    for changes in [
        {},
        {"days": 60},
        {"start": date(2020, 12, 1)},
        {"days": None, "deaths": "certified"},
        {"full_follow_up": True},
        {"full_follow_up": True, "days": 60},
        {},
    ]:
        rows = data.follow_up(tests, **STUDY.cohort_rules | changes).rows
        rows["missing"] = rows["variant"].isna()
        chance = models.binary_regression(cohorts.main.missingness, rows, "cauchit")
        rows["weight"] = models.inverse_weights(chance)
        found = cohorts.weighted(**changes).rows
        assert_frame_equal(found[columns], rows.loc[~rows["missing"], columns])


def test_with_its_own_start_an_area_loses_its_earlier_tests(tests):
    cohorts = recipes.Cohorts(tests, STUDY)
    rows = cohorts.everyone(start=None)
    started = rows["date"] >= data.local_starts(rows, None, None)
    assert 0 < started.sum() < len(rows)
    found = cohorts.weighted(own_start=True, start=None).rows
    assert list(found.index) == list(rows.index[started & ~rows["missing"]])


def test_p_voc_rises_in_every_region_and_follows_its_prior(tests):
    cohorts = recipes.Cohorts(tests, STUDY.model_copy(update={"quick": True}))
    prior = models.priors.growth() | {"false_positive": models.priors.beta(2_000, 8_000)}
    curves, failed = cohorts.p_voc_curves(prior)
    assert (set(curves), failed) == (set(tests.rows["region"]), {})
    p_voc = models.p_voc_table(curves, tests.rows["date"])
    assert (p_voc.iloc[0] < 0.1).all()
    assert (p_voc.iloc[-1] > 0.9).all()
    assert all(fit.summary("false_positive").lower > 0.15 for fit in curves.values())


def test_a_sequenced_lineage_gets_no_curves(tests):
    cohorts = recipes.Cohorts(tests, STUDY.model_copy(update={"variant_marker": "lineage"}))
    with pytest.raises(AnalysisError, match="needs no correction"):
        cohorts.p_voc_curves(models.priors.growth())


def followed(log_slope, size=20_000):
    """People whose log hazard ratio is `log_slope` times the days since day 10."""
    random = np.random.default_rng(0)
    variant, days = random.integers(0, 2, size), np.arange(1, 21)
    hazard = 0.005 * np.exp(variant[:, None] * log_slope * (days - 10))
    dies = random.random(hazard.shape) < hazard
    died = dies.any(axis=1)
    time = np.where(died, dies.argmax(axis=1) + 1, 20)
    return models.Cohort(pd.DataFrame({"variant": variant, "time": time, "died": died}))


@pytest.mark.parametrize(
    ("log_slope", "change"), [(0.08, "rises"), (-0.08, "falls"), (0, "shows no clear change")]
)
def test_a_trend_finds_the_truth_and_says_which_way_it_goes(log_slope, change):
    trends = recipes.time_trends("variant", followed(log_slope), "variant", 20, 0.01)
    line = trends.query("shape == 'Linear'")
    assert list(line["day"]) == list(range(1, 21))
    assert set(line["change"]) == {change}
    for day in (1, 20):
        ratio = models.pick(line, day=day)
        # Three standard errors, since one of six 95% intervals would often miss.
        assert abs(np.log(ratio.estimate) - log_slope * (day - 10)) < 3 * ratio.log_error
        assert ratio.counts.events > 0  # or a page would hide it


def test_each_shape_is_tested_against_the_one_before():
    cohort = followed(0.08)
    bends = {"t": lambda t: t, "t2": lambda t: t**2}
    fits = [
        models.cox("variant", cohort.rows),
        models.cox("variant", cohort.rows, varying="variant"),
        models.cox("variant", cohort.rows, varying="variant", time_basis=bends),
    ]
    trends = recipes.time_trends("variant", cohort, "variant", 20, 0.05)
    gains = 2 * np.diff([fit.log_likelihood for fit in fits])
    assert_allclose(trends.groupby("shape")["statistic"].first(), gains, atol=1e-6)


def test_a_shape_that_cannot_be_fitted_leaves_the_other():
    rows = followed(0).rows
    two_days = models.Cohort(rows.assign(time=np.where(rows["time"] < 10, 1, 2)))
    trends = recipes.time_trends("variant", two_days, "variant", 2, 0.05)
    assert list(models.failures(trends)) == ["Quadratic"]
    assert models.pick(trends, shape="Linear", day=2).estimate > 0
