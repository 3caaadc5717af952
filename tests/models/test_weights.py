import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats

from helpers import models

links = sm.families.links
LINKS = {"logit": links.Logit(), "cauchit": links.Cauchy(), "gosset": links.CDFLink(stats.t(4))}
FORMULA = "missing ~ age + region * week"


@pytest.fixture
def rows():
    random = np.random.default_rng(0)
    frame = pd.DataFrame(
        {name: pd.Categorical(random.choice([*"abc"], 3000)) for name in ("region", "week")}
    )
    frame["age"] = random.integers(1, 90, 3000)
    odds = 0.03 * (frame["age"] - 45) + (frame["region"] == "a")
    return frame.assign(missing=1 * (random.logistic(size=3000) < odds))


@pytest.mark.filterwarnings("ignore:The CDFLink")
@pytest.mark.parametrize("link", LINKS)
def test_equals_statsmodels(rows, link):
    family = sm.families.Binomial(LINKS[link])
    theirs = sm.GLM.from_formula(FORMULA, rows, family=family).fit(tol=1e-13)
    ours = models.binary_regression(FORMULA, rows, link)
    assert_allclose(ours.fitted, theirs.fittedvalues, atol=1e-6)
    eta = ours.predictor.to_numpy()
    squared = sm.GLM(rows["missing"], np.vander(eta, 3), family=family).fit(tol=1e-13)
    assert ours.hinkley().statistic == pytest.approx(2 * (squared.llf - theirs.llf), abs=1e-5)


def test_hosmer_lemeshow_rejects_only_the_wrong_model(rows):
    rows["missing"] = (
        np.random.default_rng(1).logistic(size=3000) < ((rows["age"] - 30) / 30) ** 2 - 1
    )
    assert models.binary_regression("missing ~ age", rows).hosmer_lemeshow().p < 1e-6
    assert models.binary_regression("missing ~ age + I(age**2)", rows).hosmer_lemeshow().p > 0.01


def test_a_region_week_with_every_status_missing_is_named_and_leaves_the_rest_right(rows):
    empty = (rows["region"] == "a") & (rows["week"] == "a")
    rows.loc[empty, "missing"] = 1
    fit = models.binary_regression(FORMULA, rows, "cauchit")
    assert any("1 of the 9 cells of `region:week`" in note for note in fit.notes)
    assert fit.certain.equals(empty)
    rest = rows[~empty].assign(cell=lambda d: d["region"].astype(str) + d["week"].astype(str))
    theirs = sm.GLM.from_formula(
        "missing ~ age + cell", rest, family=sm.families.Binomial(LINKS["cauchit"])
    )
    assert_allclose(fit.fitted[~empty], theirs.fit(tol=1e-13).fittedvalues, atol=1e-6)


def test_with_nothing_missing_every_weight_is_one(rows):
    assert (
        models.inverse_weights(models.binary_regression(FORMULA, rows.assign(missing=0))) == 1
    ).all()


def test_saturated_weights_restore_the_cohort_exactly(rows):
    weights = models.inverse_weights(models.binary_regression("missing ~ region", rows, "cauchit"))
    gaps = models.balance_gaps(rows[["region"]], weights)["estimate"]
    assert gaps["complete"].abs().max() > 0.1
    assert_allclose(gaps["ipw"], 0, atol=1e-7)
    assert models.effective_size(pd.Series([1, 3, np.nan])) == 1.6
