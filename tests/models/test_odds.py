"""The logistic model and the mean gap, against statsmodels and cases worked by hand."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from conftest import REFERENCE
from numpy.testing import assert_allclose

from helpers import data, models, recipes
from helpers.errors import AnalysisError


@pytest.fixture(scope="module")
def rows():
    study = data.Study(data={"community": str(REFERENCE / "outcomes.csv.gz")})
    rows = data.cohort(study, "attendance").rename(columns={"onset_day": "weekday"})
    rows["cell"] = rows["region"].astype(str) + rows["week"].astype(str)
    return rows.assign(y=1 * rows["event"])


def test_the_stratified_fit_equals_statsmodels_with_a_term_for_each_stratum(rows):
    ours = models.logistic("variant + age + sex + weekday", rows, strata=["region", "week"])
    mixed = rows[rows.groupby("cell")["y"].transform("nunique") == 2]
    theirs = smf.logit("y ~ variant + age + sex + weekday + cell", mixed).fit(disp=0)
    for name, their_name in {"variant": "variant", "sex[Male]": "sex[T.Male]"}.items():
        expected = np.exp([theirs.params[their_name], *theirs.conf_int().loc[their_name]])
        assert_allclose(ours.ratio(name), expected, rtol=1e-6)
    assert ours.strata == mixed["cell"].nunique()


def test_weights_count_as_so_many_people_as_in_statsmodels(rows):
    rows = rows.assign(weight=np.where(rows["event"] | (rows["age"] < 50), 1, 0.2))
    ours = models.logistic("variant + age", rows, strata=["region"], weights="weight")
    binomial = {"family": sm.families.Binomial(), "freq_weights": rows["weight"]}
    theirs = smf.glm("y ~ variant + age + region", rows, **binomial).fit()
    expected = np.exp([theirs.params["variant"], *theirs.conf_int().loc["variant"]])
    assert_allclose(ours.ratio("variant"), expected, rtol=1e-6)
    with pytest.raises(AnalysisError, match="must be positive"):
        models.logistic("variant", rows.assign(weight=0.0), weights="weight")


def table(*counts):
    """So many with the variant and the event, with it and without, and the same for the rest."""
    cells = pd.DataFrame({"variant": [1.0, 1, 0, 0], "event": [True, False, True, False]})
    return cells.loc[cells.index.repeat(counts)].reset_index(drop=True)


def test_a_two_by_two_table_gives_woolfs_interval():
    fit = models.logistic("variant", table(20, 80, 10, 90))
    error = np.sqrt(1 / 20 + 1 / 80 + 1 / 10 + 1 / 90)
    assert_allclose(fit.ratio("variant"), models.Estimate.from_log(np.log(2.25), error))
    assert fit.ratio("variant").counts == (20, 80, 10, 90)


def test_a_separated_or_constant_column_has_no_odds_ratio():
    with pytest.raises(AnalysisError, match="separates"):
        models.logistic("variant", table(20, 80, 0, 90)).ratio("variant")
    with pytest.raises(AnalysisError, match="constant"):
        models.logistic("variant", table(20, 80, 9, 90), strata=["variant"]).ratio("variant")


@pytest.mark.parametrize("model", ["logistic", "cox", "robust cox", "fine_gray"])
def test_no_model_gives_a_ratio_that_has_all_but_run_to_infinity(model):
    """Two nearly equal columns, of which only the tiny difference tells who had the event."""
    random = np.random.default_rng(0)
    event, x = random.random(400) < 0.3, random.integers(0, 2, 400)
    twin = x + 0.01 * (event + random.normal(size=400))
    rows = pd.DataFrame({"x": x, "twin": twin, "event": event, "time": 1.0 + np.arange(400) % 9})
    rows = rows.assign(died=event, outcome=np.where(event, "death", "discharge"), id=range(400))
    fit = {
        "logistic": lambda: models.logistic("x + twin", rows),
        "cox": lambda: models.cox("x + twin", rows),
        "robust cox": lambda: models.cox("x + twin", rows, cluster="id"),
        "fine_gray": lambda: models.fine_gray("x + twin", rows),
    }[model]()
    assert 20 < fit.coefficients["twin"] < 1000
    with pytest.raises(AnalysisError, match="all but separates"):
        fit.ratio("twin")


@pytest.mark.parametrize(("spread", "errors"), [(3, "HC3"), (0.1, "nonrobust")])
def test_a_mean_gap_equals_least_squares_with_the_wider_errors(rows, spread, errors):
    few = rows[:3000].query("cell.map(cell.value_counts()) > 1", engine="python")
    few = few.assign(age=few["age"] * np.where(few["event"], spread, 1))
    theirs = smf.ols("age ~ y + cell", few).fit(cov_type=errors, use_t=False)
    expected = [theirs.params["y"], *theirs.conf_int().loc["y"]]
    assert_allclose(models.mean_gap(few, "age", "event", ["cell"]), expected, rtol=1e-6)


def test_weights_for_the_untyped_do_not_narrow_an_interval_even_with_one_stratum():
    rows = table(20, 80, 10, 90).assign(weight=10.0)
    design = data.MainModel(
        (), [], [], frozenset(), weights="weight", measure="odds ratio", errors="stratum"
    )
    found = recipes.fit(design, data.Dataset(rows, "user"), data.Study()).ratio
    assert found.log_error == pytest.approx(np.sqrt(1 / 20 + 1 / 80 + 1 / 10 + 1 / 90))
