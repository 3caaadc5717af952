"""The compiled area likelihood, against SciPy's functions and its optimiser."""

import errno

import numba
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

from helpers import data
from helpers.models.areas import laplace
from helpers.models.areas.model import AreaModel


def test_the_polynomials_equal_the_functions_they_stand_for():
    sizes, powers, z = (
        np.geomspace(1e-300, 1e300, 999),
        np.linspace(-700, 700, 999),
        np.linspace(-30, 30, 999),
    )
    near = np.linspace(0.5, 2, 999)
    for x in (sizes, near):
        assert_allclose([laplace.log(each) for each in x], np.log(x), rtol=1e-13, atol=1e-13)
    assert_allclose([laplace.exp(x) for x in powers], np.exp(powers), rtol=1e-12)
    below, density = np.transpose([laplace.normal(x) for x in z])
    assert_allclose(below, special.ndtr(z), rtol=1e-9)
    assert_allclose(density, stats.norm.pdf(z), rtol=1e-12)
    assert np.isnan([laplace.log(x) for x in (0.0, -1.0, np.nan, np.inf)]).all()
    assert np.isnan(laplace.exp(np.nan))


def test_a_cache_that_cannot_be_written_does_not_stop_the_loops(monkeypatch, tmp_path):
    def full(*_):
        refused.append(True)
        raise OSError(errno.EDQUOT, "Disk quota exceeded")

    def double(values):
        values *= 2

    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(numba.core.caching.IndexDataCacheFile, "save", full)
    loop, values, refused = laplace._kept(double), np.ones(1), []
    loop(values)
    loop(values)
    assert (values[0], refused) == (4, [True])


@pytest.mark.parametrize("adjustment", ["unadjusted", "adjusted"])
@pytest.mark.parametrize("method", ["lag", "lag_additive", "convolution", "local_convolution"])
def test_the_integral_is_that_of_a_general_optimiser(method, adjustment):
    daily = data.daily_series(
        data.tidy_counts(data.simulate.areas(3, 1), data.Study()), "cfr", "area"
    )
    series = data.convolution_series(daily) if "conv" in method else data.lagged_series(daily, 14)
    model = AreaModel(series.rows.iloc[:-3], method, adjustment, {})  # one area ends early
    shared = model.shared(model.start[None] + 0.2)
    phi, sds = shared.values["phi"][0], [shared.values[n][0] for n in model.likelihood.effects]
    shape = 1, 3, len(sds)

    def mean(effects):
        return model.likelihood.mean(shared, effects.reshape(shape))[0]

    def height(effects):
        counts = stats.nbinom.logpmf(model.observed, phi, phi / (phi + mean(effects)))
        return counts.sum() + stats.norm.logpdf(effects.reshape(shape), 0, sds).sum()

    mode = np.zeros(3 * len(sds))
    expected = height(mode)
    if sds:
        mode = optimize.minimize(lambda effects: -height(effects), mode).x
        slopes = optimize.approx_fprime(mode, lambda effects: mean(effects).ravel())
        variance = (mean(mode) + mean(mode) ** 2 / phi).reshape(-1, 1)
        information = slopes.T @ (slopes / variance) + np.diag(np.tile(sds, 3) ** -2)
        expected = height(mode) - np.linalg.slogdet(information / (2 * np.pi))[1] / 2
    value, effects, _ = model.likelihood.integrate(shared)
    assert value[0] - special.gammaln(model.observed + 1).sum() == pytest.approx(expected, abs=0.01)
    assert_allclose(effects.ravel(), mode, atol=0.005)


def test_both_of_an_areas_modes_are_summed_from_any_start():
    """The first search stays in the mode that it starts in. The next one must have both."""
    study = data.load_study("alpha")
    areas = data.load(study, "surveillance")
    if areas.source != "real":
        pytest.skip("the public files are not here")
    daily = data.daily_series(areas, "chr", "area", study.population_start, study.population_end)
    series = data.convolution_series(daily).rows
    series = series[series["area"] == sorted(set(series["area"]))[2]]
    series = pd.concat([series.assign(area=name) for name in "AB"])  # effects need two areas
    point, found = np.array([[-2.38, 0.24, 2.45, 0.5329, 0.82, 1.08, 18.54]]), []
    for sdlog in (-3, 1):
        model = AreaModel(series, "local_convolution", "unadjusted", {})
        model.likelihood.start[:, 2] = sdlog
        shared = model.shared(point)
        found.append([model.likelihood.integrate(shared)[0][0] / 2 for _ in range(2)])
    alone, both = np.transpose(found) - special.gammaln(model.observed[0] + 1).sum()
    assert np.ptp(alone) > 0.5
    assert_allclose(both, special.logsumexp(alone), atol=0.03)

    sds = np.array([shared.values[name][0] for name in model.likelihood.effects])
    steps, phi = np.linspace(-5, 5, 51), shared.values["phi"][0]
    grid = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 1, 2)
    mean = model.likelihood.mean(model.shared(point.repeat(len(grid), 0)), grid.repeat(2, 1) * sds)
    heights = stats.nbinom.logpmf(model.observed[0], phi, phi / (phi + mean[:, 0])).sum(axis=1)
    exact = special.logsumexp(heights + stats.norm.logpdf(grid).sum(axis=(1, 2))) + np.log(0.2**2)
    assert abs(both[0] - exact) < abs(alone.max() - exact)
