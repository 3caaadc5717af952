"""Severity ratios from counts by area: choosing a lag, fitting, and checking the fit."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from helpers.errors import CannotSay
from helpers.models.areas.likelihood import delay_distribution
from helpers.models.areas.model import AreaModel
from helpers.models.fitting.mcmc import Posterior, Sampling, Shrinkage, sample
from helpers.models.fitting.mode import gradient
from helpers.models.priors import Prior
from helpers.results.estimate import Counts, Estimate, with_facts


def lag_correlations(series: pd.DataFrame, longest: int = 28) -> pd.Series:
    """By lag, the areas' mean daily correlation of primary with later secondary counts.

    `series` has `area`, `date`, `primary` and `secondary`. Lags run to `longest` days, or half of a
    short series, and every one has the same primary days.
    """
    wide = series.pivot(index="date", columns="area", values=["primary", "secondary"]).asfreq("D")
    longest = min(longest, len(wide) // 2)
    primary = wide["primary"].iloc[: len(wide) - longest]
    with np.errstate(all="ignore"):
        curve = pd.Series(
            primary.corrwith(wide["secondary"].shift(-lag)).mean() for lag in range(longest + 1)
        )
    if curve.isna().all():
        raise CannotSay("no area's counts vary, so no lag can be chosen")
    return curve.rename_axis("lag")


@dataclass(frozen=True, repr=False, eq=False)
class RatioFit(Posterior):
    """The `draws` of the variant's `effect`, the `baseline` ratio and the other shared parameters.

    `points` are those draws on the sampler's scale, and `diagnostics` has the effect's `rhat` and
    `ess`. `series`, `method`, `adjustment` and `priors` are what `severity_ratio` was given.
    """

    series: pd.DataFrame
    method: str
    adjustment: str
    priors: Mapping[str, Prior]
    points: np.ndarray

    def summary(self, name: str) -> Estimate:
        """The median and 95% credible interval of the column `name` of the draws."""
        effect = "figures" if self.method == "lag_additive" else "ratio"
        scale = {"effect": effect, "baseline": "percent"}.get(name, "figures")
        fitted = self.series["secondary"][self.series["share"].notna()]
        label = "Effect of the variant" if name == "effect" else name.capitalize()
        found = super().summary(name)
        return found.described(scale=scale, label=label, counts=Counts(fitted.sum()))

    def _model(self) -> AreaModel:
        return AreaModel(self.series, self.method, self.adjustment, self.priors)

    def delay(self) -> pd.DataFrame:
        """The probability of each day's delay in a typical area, with a 95% band."""
        days = delay_distribution(self.draws["meanlog"].to_numpy(), self.draws["sdlog"].to_numpy())
        band = pd.DataFrame([Estimate.from_draws(day) for day in days[:, 0].T]).rename_axis("day")
        return with_facts(band, **self.summary("baseline").facts)

    def replicates(self, count: int = 200, seed: int = 0) -> pd.DataFrame:
        """Posterior predictive counts for each fitted row, in `count` columns drawn from `seed`."""
        model, random, columns = self._model(), np.random.default_rng(seed), []
        for point in random.choice(self.points, count):
            shared = model.shared(point[None])
            _, effects, information = model.likelihood.integrate(shared)
            spread = np.linalg.cholesky(np.linalg.inv(information))
            effects += np.einsum("waij,waj->wai", spread, random.normal(size=effects.shape))
            mean = np.maximum(model.likelihood.mean(shared, effects)[0][model.seen], 0)
            phi = shared.values["phi"][0]
            columns.append(random.negative_binomial(phi, phi / (phi + mean)))
        return pd.DataFrame(np.transpose(columns), self.series.index[model.row[model.seen]])

    def with_share_error(self, resamples: int = 40, seed: int = 0) -> Estimate:
        """The effect, allowing for the binomial error of each week's share.

        Each of `resamples`, drawn from `seed`, redraws every share from its `samples` and finds how
        far the fit moves. Subtracting those moves from the draws adds their spread and undoes their
        mean, which estimates the dilution that the original sampling caused.
        """
        model, random = self._model(), np.random.default_rng(seed)
        weeks = self.series.groupby(["area", pd.Grouper(key="date", freq="W")], observed=True)
        week = weeks.ngroup().sort_index().to_numpy()
        share = weeks["share"].first().fillna(0).to_numpy()
        samples = np.maximum(weeks["samples"].first().fillna(1).round().to_numpy(int), 1)
        centre = np.median(self.points, axis=0)
        # Whitened by the posterior itself, a gradient step is a Newton step.
        axes = np.linalg.cholesky(np.cov(self.points.T))
        before, moves = gradient(model.log_density, centre, axes), []
        for _ in range(resamples):
            redrawn = random.binomial(samples, share) / samples
            model.likelihood.explain_by(model.rows_for(redrawn[week][model.row] * model.seen))
            moves.append(axes @ (gradient(model.log_density, centre, axes) - before))
        shifted = (self.points[:, None] - np.array(moves)).reshape(-1, len(centre))
        moved = Estimate.from_draws(model.describe(shifted)["effect"])
        return self.summary("effect").derived(*moved)


def severity_ratio(
    series: pd.DataFrame,
    method: str,
    adjustment: str,
    priors: Mapping[str, Prior],
    sampling: Sampling | None = None,
) -> RatioFit:
    """Estimate how the ratio of secondary to primary counts changes with the variant's share.

    Parameters
    ----------
    series
        `area`, `date`, `primary`, `secondary`, `share` and `samples`: weekly and already lagged
        for the lag methods, daily for the convolutions.
    method
        "lag", "lag_additive", "convolution" or "local_convolution".
    adjustment
        "unadjusted"; "location", an intercept for each area; or "adjusted", which adds a spline
        of the primary count.
    priors
        For `intercept`, `effect` and `phi`; and, where the model has them, `imported`, `meanlog`,
        `sdlog`, `area_sd`, `spline_sd`, `meanlog_sd` and `sdlog_sd`.
    sampling
        The length and seed of the chains.
    """
    series = series.reset_index(drop=True)
    model = AreaModel(series, method, adjustment, priors)
    shrinkage = Shrinkage(3, priors["spline_sd"]) if adjustment == "adjusted" else None
    found, points = sample(
        model.log_density, model.start, model.describe, ["effect"], sampling, shrinkage
    )
    return RatioFit(found.draws, found.diagnostics, series, method, adjustment, priors, points)
