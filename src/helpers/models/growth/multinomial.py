"""Several lineages that grow against each other: a multinomial logistic model of their shares."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from helpers.errors import CannotSay
from helpers.models.fitting.summaries import Shown
from helpers.results.estimate import INTERVAL, Counts, Estimate, tabulate, with_facts

FEWEST_CASES, FEWEST_DAYS = 10, 7


@dataclass(frozen=True, repr=False, eq=False)
class ShareFit(Shown):
    """The factor by which each lineage's odds against the first have their `growth` in a day.

    `shares` has the fitted share of each `lineage` on each `date`. The errors are widened by the
    root of the `scatter`: how far the weekly counts stray from those shares, with 1 for chance.
    """

    growth: dict[str, Estimate]
    shares: pd.DataFrame
    scatter: float

    @property
    def summary(self) -> pd.DataFrame:
        """Each lineage's growth in a day, with its 95% limits."""
        return tabulate(self.growth, "lineage").set_index("lineage")

    def _overview(self) -> tuple[str, pd.DataFrame]:
        return "The daily growth of the odds against the first", self.summary[INTERVAL]


def _scatter(seen: pd.DataFrame, expected: pd.DataFrame) -> float:
    """Pearson's, by week: single days are too sparse to show it."""
    seen, expected = (each.groupby(each.index.to_period("W")).sum() for each in (seen, expected))
    freedom = (len(seen) - 2) * (seen.shape[1] - 1)
    statistic = ((seen - expected) ** 2 / expected.clip(lower=1)).sum().sum()
    return max(statistic / freedom, 1) if freedom > 0 else 1


def multinomial_growth(counts: pd.DataFrame) -> ShareFit:
    """Fit a straight line in time to each lineage's log odds against the first.

    `counts` has a row for each date, and a column for each lineage. One with under ten cases is
    left out, and so is one that was never about at the same time as the first.
    """
    from statsmodels.api import GLM, families

    first = counts.columns[0]
    start, end = (counts > 0).idxmax(), (counts > 0)[::-1].idxmax()
    overlaps = (start < end[first]) & (end > start[first])
    counts = counts.loc[:, (counts.sum() >= FEWEST_CASES) & overlaps]
    counts = counts[counts.sum(axis=1) > 0]
    if first not in counts or counts.shape[1] < 2 or len(counts) < FEWEST_DAYS:
        raise CannotSay(
            f"it needs {FEWEST_DAYS} dates, and two groups of {FEWEST_CASES} that overlap in time"
        )
    days, lineages = counts.shape
    day = (counts.index - counts.index.mean()) / pd.Timedelta(days=1)
    # With a term for each day, Poisson counts have the multinomial's likelihood.
    which = np.tile(np.eye(lineages)[:, 1:], (days, 1))
    slopes = which * np.repeat(day.to_numpy(), lineages)[:, None]
    terms = np.hstack([slopes, which, np.repeat(np.eye(days), lineages, axis=0)])
    fit = GLM(counts.to_numpy(float).ravel(), terms, families.Poisson()).fit(tol=1e-10)
    if not fit.converged:
        raise CannotSay("the fit did not converge")
    expected = pd.DataFrame(fit.mu.reshape(counts.shape), counts.index, counts.columns)
    scatter, totals = _scatter(counts, expected), counts.sum()
    growth = {
        name: Estimate.from_log(slope, error * scatter**0.5).described(
            counts=Counts(events=totals[name], reference_events=totals[first])
        )
        for name, slope, error in zip(counts.columns[1:], fit.params, fit.bse, strict=False)
    }
    shares = expected.div(expected.sum(axis=1), axis=0).rename_axis(index="date", columns="lineage")
    shares = shares.melt(ignore_index=False, value_name="estimate").reset_index()
    shares["events"] = shares["lineage"].map(totals.to_dict()).astype(float)
    return ShareFit(growth, with_facts(shares, scale="percent"), scatter)
