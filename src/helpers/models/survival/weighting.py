"""Inverse probability weights, and whether they did their job."""

import numpy as np
import pandas as pd

from helpers.models.survival.binary import BinaryFit


def inverse_weights(missingness: BinaryFit) -> pd.Series:
    """1 / (1 - P(missing)) by the model of `missingness`, and blank for the missing rows."""
    return 1 / (1 - missingness.fitted.where(missingness.outcome == 0))


def effective_size(weights: pd.Series) -> float:
    """Kish's (1965) effective sample size of the rows that have `weights`."""
    return float(weights.sum() ** 2 / (weights**2).sum())


def balance_gaps(factors: pd.DataFrame, weights: pd.Series) -> pd.DataFrame:
    """Each level's standardised difference from the whole cohort, as estimates for a page.

    `factors` has categorical columns for everyone. `weights` is blank for those not observed. The
    `sample` is "complete" before weighting, and "ipw" after.
    """
    found = {}
    for sample, how in {"complete": "count", "ipw": "sum"}.items():
        for name, column in factors.items():
            sums = weights.groupby(column, observed=True).agg(["size", "count", "sum"])
            total, share = sums.sum(), sums / sums.sum()
            spread = np.sqrt(share["size"] * (1 - share["size"]))
            gaps = {
                "estimate": (share[how] - share["size"]) / spread,
                "events": sums["count"],
                "survivors": total["count"] - sums["count"],
                "reference_events": sums["size"],
                "reference_survivors": total["size"] - sums["size"],
                "weight": sums[how],
                "all_weight": total[how],
            }
            found[sample, name] = pd.DataFrame(gaps).assign(scale="gap")
    return pd.concat(found, names=["sample", "factor", "level"])
