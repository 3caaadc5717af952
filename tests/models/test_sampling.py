import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from helpers import data, models
from helpers.errors import AnalysisError, InputError
from helpers.models import priors
from helpers.models.areas.model import AreaModel
from helpers.models.fitting import mcmc
from helpers.results import diff

WIDE = priors.student_t(3, 0, 2.5)
PRIORS = {
    **dict.fromkeys(["area_sd", "spline_sd", "intercept"], WIDE),
    **dict.fromkeys(["meanlog_sd", "sdlog_sd"], priors.normal(0, 0.1)),
    **dict.fromkeys(["effect", "imported"], priors.flat()),
    "phi": priors.gamma(0.01, 0.01),
    "meanlog": priors.normal(2.5, 1),
    "sdlog": priors.normal(1, 0.5),
}


@pytest.fixture(scope="module")
def daily():
    areas = data.tidy_counts(data.simulate.areas(21), data.Study())
    return data.daily_series(areas, "cfr", "area")


@pytest.fixture(scope="module")
def series(daily):
    return data.convolution_series(daily).rows


def near(fit, name, truth):
    return abs(fit.draws[name].mean() - truth) < 3 * fit.draws[name].std()


def test_the_sampler_draws_from_a_skewed_density():
    def log_gamma(x):
        return 3 * x[:, 0] - np.exp(x[:, 0])

    fit, _ = mcmc.sample(
        log_gamma, np.zeros(1), lambda x: {"g": np.exp(x[:, 0])}, ["g"], models.Sampling(8000, 200)
    )
    assert_allclose(fit.summary("g"), stats.gamma(3).ppf([0.5, 0.025, 0.975]), rtol=0.08)


def test_the_sampler_leaves_a_minor_mode_for_the_main_one():
    def two_humps(x):
        return np.logaddexp(-0.5 * x[:, 0] ** 2, 12 - 0.5 * (x[:, 0] - 9) ** 2)

    fit, _ = mcmc.sample(two_humps, np.zeros(1), lambda x: {"x": x[:, 0]}, ["x"], models.Sampling())
    assert fit.converged
    assert_allclose(fit.summary("x"), [9, 7.04, 10.96], atol=0.25)


def test_shrinkage_matches_quadrature():
    observed = np.array([2.0, -1, 0.5])
    scale = np.linspace(1e-3, 30, 30_000)
    weight = np.exp(WIDE(scale)) * stats.norm.pdf(observed[:, None], 0, np.hypot(1, scale)).prod(
        axis=0
    )
    exact = 2 * np.average(scale**2 / (1 + scale**2), weights=weight)
    fit, _ = mcmc.sample(
        lambda x: -0.5 * ((x - observed) ** 2).sum(axis=1), np.zeros(3), lambda x: {"b": x[:, 0]},
        ["b"], models.Sampling(8000, 200), mcmc.Shrinkage(3, WIDE),
    )  # fmt: skip
    assert fit.draws["b"].mean() == pytest.approx(exact, abs=0.04)


def test_diagnostics_do_not_count_dependent_walkers_twice():
    draws = np.random.default_rng(0).normal(size=(4, 500, 8))
    assert mcmc.diagnose(draws)[1] == pytest.approx(16_000, rel=0.15)
    assert mcmc.diagnose(draws[:, :, :1].repeat(8, axis=2))[1] == pytest.approx(2000, rel=0.15)
    assert mcmc.diagnose(draws + np.arange(4)[:, None, None])[0] > 1.3


@pytest.mark.parametrize("side", [-1, 1])
def test_a_walker_that_sticks_in_a_tail_lowers_the_effective_size(side):
    draws = np.random.default_rng(0).normal(size=(4, 80, 8))
    assert mcmc.diagnose(draws)[1] > 1000
    draws[0, 20:60, 0] = 2.5 * side
    assert mcmc.diagnose(draws)[1] < 1000


def test_seeds_agree_on_the_limits_of_a_curved_ridge():
    def ridge(x):
        across = x[:, 1] - 0.5 * x[:, 0] ** 2
        return -0.5 * (x[:, 0] ** 2 + (across / 0.5) ** 2)

    fits = [
        mcmc.sample(ridge, np.zeros(2), lambda x: {"x": x[:, 0]}, ["x"], models.Sampling(seed=n))[0]
        for n in range(10)
    ]
    found, exact = np.array([fit.summary("x") for fit in fits]), np.array([0, -1.96, 1.96])
    assert all(fit.converged for fit in fits)
    allowed = diff.SAMPLING * np.ptp(exact)
    assert (3.5 * np.sqrt(2) * found.std(axis=0) < allowed).all()  # as the tolerance supposes
    assert (np.abs(found.mean(axis=0) - exact) < allowed / 4).all()


@pytest.mark.parametrize("method", ["lag", "convolution"])
def test_rounding_does_not_change_the_chain(series, method):
    """Another processor rounds differently, as do counts that are changed in their last bits."""
    rows = series if method == "convolution" else weekly("lag", 2)
    sampling = models.Sampling(rounds=1)
    first, second = (
        models.severity_ratio(each, method, "adjusted", PRIORS, sampling).draws["effect"]
        for each in (rows, rows.assign(primary=rows["primary"] * (1 + 1e-14)))
    )
    assert_allclose(first, second, rtol=1e-3)


def test_sampling_the_delays_tilt_leaves_its_prior_as_stated(series, monkeypatch):
    prior = dict.fromkeys(["phi", "sdlog"], priors.log_normal(0, 0.3))
    prior |= dict.fromkeys(["intercept", "effect"], priors.normal(0, 1))
    prior |= {"meanlog": priors.normal(3, 0.5)}
    model = AreaModel(series, "convolution", "unadjusted", prior)
    monkeypatch.setattr(model.likelihood, "integrate", lambda _: [0])
    fit, _ = mcmc.sample(model.log_density, model.start, model.describe, ["meanlog", "sdlog"])
    assert_allclose(fit.summary("meanlog"), [3, 2.02, 3.98], atol=0.15)
    assert np.log(fit.draws["sdlog"]).mean() == pytest.approx(0, abs=0.04)


def test_walkers_that_stay_where_they_start_fail_on_rhat(monkeypatch):
    def fit():
        def log_normal(x):
            return -0.5 * x[:, 0] ** 2

        return mcmc.sample(log_normal, np.zeros(1), lambda x: {"x": x[:, 0]}, ["x"])[0]

    def sorted_starts(*arguments):
        proposal, starts = tune(*arguments)
        proposal.bells = [mcmc._Bell(np.zeros(1), 1e-6 * np.eye(1))]  # no walker gets anywhere
        proposal.shares, proposal.refit = np.ones(1), lambda: None
        return proposal, np.sort(starts, axis=0)

    assert fit().converged
    tune = mcmc._tune
    monkeypatch.setattr(mcmc, "_tune", sorted_starts)
    stuck = fit()
    assert stuck.diagnostics.at["x", "rhat"] > 1.3
    assert not mcmc.Posterior(stuck.draws, stuck.diagnostics.assign(ess=1e6)).converged
    assert not stuck.summary("x").converged


def test_rhat_cannot_reveal_a_mode_that_the_proposal_misses():
    def far_humps(x):
        return np.logaddexp(-0.5 * x[:, 0] ** 2, -0.5 * (x[:, 0] - 500) ** 2)

    fit, _ = mcmc.sample(far_humps, np.zeros(1), lambda x: {"x": x[:, 0]}, ["x"])
    assert fit.converged and fit.draws["x"].max() < 10


def test_the_growth_model_recovers_its_truth():
    day = np.arange(120)
    share = 0.05 + 0.95 * special.expit(0.1 * (day - 70))
    marked = np.random.default_rng(0).binomial(800, share)
    counts = pd.DataFrame(
        {"date": pd.date_range("2031-01-01", periods=120), "variant": marked, "other": 800 - marked}
    )
    prior = {"slope": priors.normal(0, 1), "midpoint": priors.normal(0, 1000)}
    prior |= {"false_positive": priors.beta(1.5, 15), "concentration": priors.normal(0, 500)}
    fits, failed = models.regional_growth({"a": counts, "b": counts[:3]}, prior, models.Sampling())
    assert fits["a"].converged
    for name, truth in {"slope": 0.1, "midpoint": 70, "false_positive": 0.05}.items():
        assert near(fits["a"], name, truth)
    assert "seven days" in failed["b"]


@pytest.mark.parametrize("method", ["convolution", "local_convolution"])
def test_the_convolution_recovers_a_known_effect_and_delay(daily, series, method):
    fit = models.severity_ratio(series, method, "adjusted", PRIORS)
    assert fit.converged
    assert near(fit, "effect", daily.truth["cfr"])
    assert near(fit, "meanlog", daily.truth["meanlog"])
    assert near(fit, "sdlog", daily.truth["sdlog"])
    assert fit.summary("effect").lower > 1.5
    assert fit.summary("effect").noise == "sampling"
    draws = fit.replicates(100)
    inside = series["secondary"][draws.index].between(
        *draws.quantile([0.025, 0.975], axis=1).to_numpy()
    )
    assert inside.mean() > 0.93


def weekly(method, effect, samples=10**6):
    random = np.random.default_rng(0)
    area, week = np.divmod(np.arange(600), 15)
    share, cases = special.expit(0.4 * (week - 7)), random.integers(500, 3000, 600)
    ratio = special.expit(random.normal(-4, 0.3, 40))[area]
    mean = (
        cases * (ratio + share * (effect if method == "lag_additive" else ratio * (effect - 1))) + 2
    )
    columns = {
        "area": area,
        "date": pd.Timestamp("2031-01-06") + pd.to_timedelta(7 * week, "D"),
        "primary": cases,
    }
    columns |= {"secondary": random.negative_binomial(50, 50 / (50 + mean)), "samples": samples}
    return pd.DataFrame(columns | {"share": random.binomial(samples, share) / samples})


@pytest.mark.parametrize(("method", "effect"), [("lag", 2.0), ("lag_additive", 0.015)])
def test_the_fixed_lag_recovers_a_known_effect(method, effect):
    assert near(
        models.severity_ratio(weekly(method, effect), method, "location", PRIORS), "effect", effect
    )


def test_carrying_the_shares_error_undoes_dilution_only_where_samples_are_few():
    exact, noisy = (
        models.severity_ratio(weekly("lag", 2, n), "lag", "location", PRIORS) for n in (10**6, 6)
    )
    assert exact.with_share_error() == pytest.approx(exact.summary("effect"), rel=2e-3)
    plain, carried = noisy.summary("effect"), noisy.with_share_error()
    assert plain.upper < 2 and carried.noise == "sampling"
    assert abs(carried.estimate - 2) < abs(plain.estimate - 2) / 2
    assert carried.log_error > plain.log_error


def test_the_laplace_approximation_matches_quadrature(series):
    model = AreaModel(series, "convolution", "location", PRIORS)
    shared = model.shared(model.start[None])
    phi, sd = shared.values["phi"][0], shared.values["area_sd"][0]
    grid, heights = np.linspace(-2, 2, 401), []
    for value in grid:
        mean = model.likelihood.mean(shared, np.full((1, 21, 1), value))[0]
        heights.append(
            stats.nbinom.logpmf(model.observed, phi, phi / (phi + mean)).sum(axis=1)
            + stats.norm.logpdf(value, 0, sd)
        )
    exact = (special.logsumexp(heights, axis=0) + np.log(0.01)).sum() + special.gammaln(
        model.observed + 1
    ).sum()
    assert model.likelihood.integrate(shared)[0][0] == pytest.approx(exact, abs=0.3)


def test_short_chains_say_that_they_did_not_converge(series):
    assert not models.severity_ratio(
        series, "convolution", "unadjusted", PRIORS, models.Sampling.of(0, True)
    ).converged


def test_a_constant_share_gets_a_message(series):
    with pytest.raises(AnalysisError, match="`share` is constant"):
        models.severity_ratio(series.assign(share=1.0), "convolution", "location", PRIORS)


def test_an_empty_series_gets_a_message(series):
    with pytest.raises(AnalysisError, match="no week has both"):
        models.severity_ratio(series[:0], "convolution", "location", PRIORS)


def test_the_lag_of_a_shifted_series_is_found(daily):
    rows = daily.rows.assign(secondary=daily.rows.groupby("area")["primary"].shift(9))
    assert models.lag_correlations(rows).idxmax() == 9


def test_every_lag_is_tried_on_the_same_primary_days(daily):
    last = daily.rows["date"] > daily.rows["date"].max() - np.timedelta64(28, "D")
    changed = daily.rows.assign(primary=daily.rows["primary"].mask(last, 1e6))
    assert models.lag_correlations(changed).equals(models.lag_correlations(daily.rows))


def test_results_do_not_depend_on_the_workers(series):
    from distributed import LocalCluster, get_worker

    prior = PRIORS

    def fit(seed):
        return models.severity_ratio(
            series, "convolution", "location", prior, models.Sampling.of(seed, True)
        ).summary("effect")

    alone = models.fit_each(fit, range(3), workers=1)
    assert len(set(alone[0].values())) == 3
    assert models.fit_each(fit, range(3), workers=2) == alone
    with LocalCluster(
        host="127.0.0.1", n_workers=1, threads_per_worker=2, dashboard_address=None
    ) as cluster:
        assert models.fit_each(fit, range(3), dask_scheduler=cluster.scheduler_address) == alone
        where = models.fit_each(
            lambda _: get_worker().address, [0], dask_scheduler=cluster.scheduler_address
        )
        assert where[0][0] == cluster.workers[0].worker_address
    with pytest.raises(InputError, match="dask_scheduler"):
        models.fit_each(fit, range(3), dask_scheduler="nonsense://")
