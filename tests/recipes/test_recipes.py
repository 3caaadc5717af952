"""Each recipe gives what its steps give when they are taken one by one."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from conftest import REFERENCE
from numpy.testing import assert_allclose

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


def test_a_weighted_cohort_is_the_same_whatever_was_asked_for_before():
    study = STUDY.model_copy(update={"design": "paper"})
    for changes in [
        {},
        {"days": 60},
        {"start": date(2020, 12, 1)},
        {"days": None, "deaths": "certified"},
        {"full_follow_up": True},
        {"full_follow_up": True, "days": 60},
        {},
    ]:
        fit = recipes.main_fit(study, **changes)
        rows = fit.cohort.rows.assign(missing=fit.cohort.rows["variant"].isna())
        chance = models.binary_regression(fit.design.missingness, rows, "cauchit")
        found = recipes.typed_weight(fit, fit.design.missingness)
        assert_allclose(found, models.inverse_weights(chance)[~rows["missing"]])


def test_p_voc_rises_in_every_region_and_follows_its_prior(tests):
    study = STUDY.model_copy(update={"quick": True})
    prior = models.priors.growth() | {"false_positive": models.priors.beta(2_000, 8_000)}
    curves, failed = recipes.p_voc_curves(tests, study, prior)
    assert (set(curves), failed) == (set(tests.rows["region"]), {})
    p_voc = models.p_voc_table(curves, tests.rows["date"])
    assert (p_voc.iloc[0] < 0.1).all()
    assert (p_voc.iloc[-1] > 0.9).all()
    assert all(fit.summary("false_positive").lower > 0.15 for fit in curves.values())


def test_a_sequenced_lineage_gets_no_curves(tests):
    study = STUDY.model_copy(update={"variant_marker": "lineage"})
    with pytest.raises(AnalysisError, match="needs no correction"):
        recipes.p_voc_curves(tests, study, models.priors.growth())


def followed(log_slope, size=20_000):
    """People whose log hazard ratio is `log_slope` times the days since day 10."""
    random = np.random.default_rng(0)
    variant, days = random.integers(0, 2, size), np.arange(1, 21)
    hazard = 0.005 * np.exp(variant[:, None] * log_slope * (days - 10))
    dies = random.random(hazard.shape) < hazard
    died = dies.any(axis=1)
    time = np.where(died, dies.argmax(axis=1) + 1, 20)
    return pd.DataFrame({"variant": variant, "time": time, "event": died})


def trends_of(rows, days, level):
    fit = recipes.fit(data.MainModel((), [], [], frozenset()), data.Dataset(rows, "user"), STUDY)
    return recipes.time_trends(fit, days, level)


@pytest.mark.parametrize(
    ("log_slope", "change"), [(0.08, "rises"), (-0.08, "falls"), (0, "shows no clear change")]
)
def test_a_trend_finds_the_truth_and_says_which_way_it_goes(log_slope, change):
    trends = trends_of(followed(log_slope), 20, 0.01)
    line = trends.query("shape == 'Linear'")
    assert list(line["day"]) == list(range(1, 21))
    assert set(line["change"]) == {change}
    for day in (1, 20):
        ratio = models.pick(line, day=day)
        # Three standard errors, since one of six 95% intervals would often miss.
        assert abs(np.log(ratio.estimate) - log_slope * (day - 10)) < 3 * ratio.log_error
        assert ratio.counts.events > 0  # or a page would hide it


def test_each_shape_is_tested_against_the_one_before():
    rows = followed(0.08).assign(died=lambda rows: rows["event"])
    bends = {"t": lambda t: t, "t2": lambda t: t**2}
    fits = [
        models.cox("variant", rows),
        models.cox("variant", rows, varying="variant"),
        models.cox("variant", rows, varying="variant", time_basis=bends),
    ]
    trends = trends_of(rows, 20, 0.05)
    gains = 2 * np.diff([fit.log_likelihood for fit in fits])
    assert_allclose(trends.groupby("shape")["statistic"].first(), gains, atol=1e-6)


def test_a_shape_that_cannot_be_fitted_leaves_the_other():
    rows = followed(0)
    trends = trends_of(rows.assign(time=np.where(rows["time"] < 10, 1, 2)), 2, 0.05)
    assert list(models.failures(trends)) == ["Quadratic"]
    assert models.pick(trends, shape="Linear", day=2).estimate > 0
