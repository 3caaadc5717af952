import numpy as np
import pandas as pd
import pytest
from several_lineages import USUAL, line_list_of
from statsmodels.api import MNLogit, add_constant

from helpers import models
from helpers.errors import AnalysisError


def daily(rows):
    return pd.crosstab(rows["date"], rows["lineage"])[list(USUAL)]


def test_it_equals_a_fit_to_each_case_and_finds_the_truth():
    rows = line_list_of(size=8_000, typed=1)
    fit = models.multinomial_growth(daily(rows))
    day = (rows["date"] - rows["date"].min()).dt.days.to_numpy(float)
    codes = pd.Categorical(rows["lineage"], list(USUAL)).codes
    theirs = MNLogit(codes, add_constant(day)).fit(disp=0)
    ours = np.array([(np.log(g.estimate), g.log_error) for g in fit.growth.values()])
    assert ours[:, 0] == pytest.approx(theirs.params[1], rel=1e-6)
    assert ours[:, 1] == pytest.approx(theirs.bse[1] * fit.scatter**0.5, rel=1e-5)
    assert (abs(ours[:, 0] - [0.04, 0.005, -0.02]) < 3 * ours[:, 1]).all()
    assert fit.shares.groupby("date")["estimate"].sum().to_numpy() == pytest.approx(1)


def test_with_no_advantage_and_clusters_the_interval_is_widened_to_hold_none():
    dates, covered = pd.date_range("2031-01-06", periods=140), []
    for seed in range(30):
        random = np.random.default_rng(seed)
        new = random.binomial(100, random.beta(10, 10, 20).repeat(7))
        fit = models.multinomial_growth(pd.DataFrame({"old": 100 - new, "new": new}, dates))
        assert fit.scatter > 3
        covered.append(fit.growth["new"].lower < 1 < fit.growth["new"].upper)
    assert sum(covered) >= 25


def test_a_lineage_that_is_rare_or_never_met_the_first_is_left_out():
    counts = daily(line_list_of(size=3_000, typed=1))
    counts.loc[counts.index[-10:], "XFG"] = 0
    counts = counts.assign(late=[0] * (len(counts) - 5) + [9] * 5, absent=0)
    assert list(models.multinomial_growth(counts).growth) == list(USUAL)[1:]
    with pytest.raises(AnalysisError, match="two groups"):
        models.multinomial_growth(counts[["XFG", "late"]])
