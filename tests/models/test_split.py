"""The split model, against a likelihood written out by hand and against known truths."""

import functools

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import optimize, stats

from helpers import data, models
from helpers.errors import AnalysisError
from validation.epidemics import Epidemic, epidemic


@functools.cache
def series(seed, truth=1, ratio="chr", **scenario):
    counts = data.tidy_counts(epidemic(seed, truth, Epidemic(**scenario)), data.Study())
    return data.split_series(counts, ratio).rows


def mean_effect(time, truth=1, **scenario):
    """Over 25 studies. With week effects its log has a standard error of 0.03."""
    fits = [models.split_ratio(series(seed, truth, **scenario), 5, time) for seed in range(25)]
    return stats.gmean([fit.effect.estimate for fit in fits])


@pytest.mark.parametrize("time", ["with_weeks", "without_weeks"])
def test_the_effect_maximises_a_poisson_glm_with_a_dummy_for_each_area_and_week(time):
    rows = series(0, 1.7, areas=8).copy()
    delay = np.diff(stats.lognorm(0.6, scale=5).cdf(np.arange(43)))
    for name in ("variant", "other"):
        rows[name] = rows.groupby("area", observed=True)[name].transform(
            lambda x: np.convolve(np.pad(x, (41, 0), "edge"), delay, "valid")
        )
    weeks = rows.dropna().assign(week=rows["date"].dt.to_period("W").astype(str))
    weeks = weeks.groupby(["area", "week"], observed=True, as_index=False).sum(numeric_only=True)
    dummies = pd.get_dummies(weeks[["area", "week"][: 1 + (time == "with_weeks")]], drop_first=True)
    design = sm.add_constant(dummies.astype(float))

    def deviance(effect):
        exposure = weeks["other"] + effect * weeks["variant"]
        model = sm.GLM(weeks["secondary"], design, sm.families.Poisson(), exposure=exposure)
        return model.fit().deviance

    expected = optimize.minimize_scalar(deviance, bounds=(0.2, 8)).x
    ours = models.split_ratio(series(0, 1.7, areas=8), 5, time, fit_delay=False)
    assert ours.effect.estimate == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("scenario", [{}, {"weekly": True}, {"by_age": True}])
def test_a_true_effect_is_recovered(scenario):
    assert mean_effect("with_weeks", 1.7, **scenario) == pytest.approx(1.7, rel=0.15)


@pytest.mark.parametrize("fault", [{"testing_lost": 0.3}, {"days_late": 7}, {"vaccination": 0.4}])
def test_week_effects_remove_a_change_that_is_everywhere(fault):
    assert abs(np.log(mean_effect("without_weeks", **fault))) > 0.2
    assert abs(np.log(mean_effect("with_weeks", **fault))) < 0.15


def test_only_ages_remove_an_ageing_that_comes_with_the_variant():
    for by_age, expected in {False: 1.4, True: 1}.items():  # 1.4 is the rise in the mean risk
        aged = mean_effect("with_weeks", ageing=0.6, local=True, by_age=by_age)
        assert aged / mean_effect("with_weeks", by_age=by_age) == pytest.approx(expected, rel=0.1)


def test_the_same_counts_in_fewer_independent_places_give_a_wider_interval():
    rows = series(1)
    grouped = rows.assign(region=rows["area"].cat.codes % 3)
    fine, coarse = (models.split_ratio(grouped, 5, cluster=c).effect for c in ("area", "region"))
    assert coarse.estimate == fine.estimate
    assert coarse.log_error > fine.log_error


def test_intervals_from_five_areas_cover_the_truth():
    found, _ = models.fit_each(
        lambda seed: models.split_ratio(series(seed, areas=5), 5).effect, range(60), workers=1
    )
    assert len(found) > 45
    assert np.mean([one.lower < 1 < one.upper for one in found.values()]) >= 0.9


def test_the_trend_sees_falling_tests_and_late_reports():
    def seen(**fault):
        fits = [models.split_ratio(series(seed, 1, **fault), 5, "trend") for seed in range(10)]
        return np.mean([(fit.drift.lower > 1, fit.last_week.upper < 0.9) for fit in fits], axis=0)

    assert (seen() <= 0.1).all()
    assert seen(testing_lost=0.4)[0] >= 0.7
    assert seen(days_late=7)[1] >= 0.9


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda r: r[r["area"].cat.codes < 2], "fewer than 3 areas"),
        (lambda r: r[r["date"] < "2030-02-18"], "fewer than 3 weeks"),
        (lambda r: r.assign(secondary=0), "fewer than 20 outcomes"),
        (lambda r: r.assign(variant=0), "under 1% of the cases are the variant"),
        (lambda r: r.assign(variant=r["other"]), "next to nothing"),
    ],
)
def test_counts_that_cannot_support_the_model_give_the_reason(change, reason):
    with pytest.raises(AnalysisError, match=reason):
        models.split_ratio(change(series(0, areas=6)), 5)


def test_the_weeks_against_the_trend_show_the_drift_and_the_last_step():
    counts = epidemic(0, 1, Epidemic(testing_lost=0.3, days_late=7))
    rows = data.split_series(data.tidy_counts(counts, data.Study()), "chr").rows
    fit = models.split_ratio(rows, 5, "trend")
    last = fit.weeks.iloc[-1]
    assert last["observed"] / last["trend"] == pytest.approx(fit.last_week.estimate, rel=1e-3)
    assert last["trend"] / last["start"] == pytest.approx(fit.drift.estimate)
    assert fit.last_week.upper < 0.9
