"""A variant's logistic growth over a constant background of false markers (Davies et al. 2021)."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.special import betaln, expit, logit

from helpers.errors import CannotSay
from helpers.models.fitting.mcmc import Posterior, Sampling, sample
from helpers.models.fitting.parallel import fit_each
from helpers.models.priors import Prior
from helpers.results.estimate import Counts, Estimate, with_facts


@dataclass(frozen=True, repr=False, eq=False)
class GrowthFit(Posterior):
    """The `draws` of `slope`, `midpoint`, `false_positive` and `concentration`, with `diagnostics`.

    The midpoint is in days from the date `origin`. `counts` are the samples of each kind.
    """

    origin: pd.Timestamp
    counts: Counts = field(default_factory=Counts)

    def summary(self, name: str) -> Estimate:
        """The median and 95% credible interval of the column `name` of the draws."""
        scale = {"midpoint": "days", "false_positive": "percent"}.get(name, "figures")
        return super().summary(name).described(scale=scale, counts=self.counts)

    def midpoint(self, since: str | None = None) -> Estimate:
        """When the variant reached a half: as a date, or in days `since` a date."""
        days = self.summary("midpoint")
        moved = np.add(days, (self.origin - pd.Timestamp(since or 0)).days)
        return days.derived(*moved).described(scale="days" if since else "date")

    def curve(self, name: str, dates: pd.DatetimeIndex) -> np.ndarray:
        """Draws by `dates` of `name`: the "variant" or "marker" share, or "p_voc", their ratio."""
        slope, midpoint, background = (
            self.draws[[column]].to_numpy() for column in ("slope", "midpoint", "false_positive")
        )
        variant = expit(slope * ((dates - self.origin).days.to_numpy() - midpoint))
        marker = variant + (1 - variant) * background
        p_voc = np.divide(variant, marker, out=np.ones_like(marker), where=marker > 0)
        return {"variant": variant, "marker": marker, "p_voc": p_voc}[name]

    def band(self, name: str, dates: pd.DatetimeIndex) -> pd.DataFrame:
        """The median and 95% credible band, on `dates`, of the `curve` with this `name`."""
        limits = np.quantile(self.curve(name, dates), [0.5, 0.025, 0.975], axis=0)
        band = pd.DataFrame(limits.T, dates, ["estimate", "lower", "upper"])
        return with_facts(band, scale="percent", **self.counts._asdict())


def variant_growth(
    counts: pd.DataFrame, priors: Mapping[str, Prior], sampling: Sampling | None = None
) -> GrowthFit:
    """Fit the beta-binomial model to one region's counts."""
    counts = counts[counts["variant"] + counts["other"] > 0]
    marked, other = counts["variant"].to_numpy(float), counts["other"].to_numpy(float)
    if len(counts) < 7 or not marked.any() or not other.any():
        raise CannotSay("a growth curve needs seven days of counts, and samples of both kinds")
    origin = counts["date"].min()
    day = (counts["date"] - origin).dt.days.to_numpy(float)
    # Start where the running balance of the two kinds turns, or at the end if it never does.
    order = np.argsort(day)
    turn = day[order][np.argmin(np.cumsum((marked / (marked + other) - 0.5)[order]))]

    has_background = "false_positive" in priors

    def describe(points: np.ndarray) -> dict[str, np.ndarray]:
        return {
            "slope": points[:, 0] / 10,
            "midpoint": turn + 10 * points[:, 1],
            "false_positive": expit(points[:, 2]) if has_background else np.zeros(len(points)),
            "concentration": 2 + np.exp(points[:, -1]),
        }

    def log_density(points: np.ndarray) -> np.ndarray:
        values = describe(points)
        slope, midpoint, background, concentration = (v[:, None] for v in values.values())
        variant = expit(slope * (day - midpoint))
        share = variant + (1 - variant) * background
        a, b = share * (concentration - 2) + 1, (1 - share) * (concentration - 2) + 1
        likelihood = (betaln(marked + a, other + b) - betaln(a, b)).sum(axis=1)
        jacobian = np.log(background * (1 - background))[:, 0] if has_background else 0
        jacobian = jacobian + points[:, -1]
        return likelihood + jacobian + sum(priors[name](values[name]) for name in watch)

    background = [logit(0.03)] if has_background else []
    start = np.array([1.0, 0.0, *background, np.log(100)])
    watch = [name for name in describe(start[None]) if name in priors]
    found, _ = sample(log_density, start, describe, watch, sampling)
    return GrowthFit(found.draws, found.diagnostics, origin, Counts(marked.sum(), other.sum()))


def regional_growth(
    counts: Mapping[str, pd.DataFrame], priors: Mapping[str, Prior], sampling: Sampling
) -> tuple[dict[str, GrowthFit], dict[str, str]]:
    """Fit each region's curve. Return the fits, and the reason for each region that has none.

    `counts` has a frame for each region, of `variant` and `other` samples by `date`. `priors` has
    `slope`, `midpoint` (days from the first date), `false_positive` and `concentration`.
    Without the third there is no background. `sampling` sets the length of the chains.
    """
    fits, failed = fit_each(
        lambda name: variant_growth(counts[name], priors, sampling), counts, workers=1
    )
    if not fits:
        reason = next(iter(failed.values()), "there are no counts between the dates set")
        raise CannotSay(reason)
    return fits, failed


def p_voc_table(
    fits: Mapping[str, GrowthFit], dates: pd.Series, draw: float | None = None
) -> pd.DataFrame:
    """p_VOC on every day that `dates` span, with a column for each of the regions' `fits`.

    It is the posterior mean, or else the draw at position `draw`, from 0 to just under 1.
    """
    table = pd.DataFrame(index=pd.date_range(dates.min(), dates.max()))
    for region, fit in fits.items():
        draws = fit.curve("p_voc", table.index)
        table[region] = draws.mean(axis=0) if draw is None else draws[int(draw * len(draws))]
    return table


def variant_probability(tests: pd.DataFrame, p_voc: pd.DataFrame) -> np.ndarray:
    """The chance that each of `tests` is the variant: `p_voc` at its `date` and `region`.

    It is 0 without the marker, and blank where the status or the table's entry is missing.
    """
    rows = p_voc.index.get_indexer(tests["date"])
    regions = tests["region"].array
    columns = np.append(p_voc.columns.get_indexer(regions.categories), -1)[regions.codes]
    padded = np.pad(p_voc.to_numpy(float), (0, 1), constant_values=np.nan)
    return padded[rows, columns] * tests["variant"].to_numpy(float)
