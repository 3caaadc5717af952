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


def balance(factors: pd.DataFrame, weights: pd.Series) -> pd.DataFrame:
    """Each level's standardised difference from the whole cohort, before and after weighting.

    `factors` has categorical columns for everyone. `weights` is blank for those not observed.
    """
    frames = {}
    for name, column in factors.items():
        sums = weights.groupby(column, observed=True).agg(["size", "count", "sum"])
        shares = sums / sums.sum()
        spread = np.sqrt(shares["size"] * (1 - shares["size"]))
        gaps = shares[["count", "sum"]].sub(shares["size"], axis=0).div(spread, axis=0)
        frames[name] = gaps.set_axis(["before", "after"], axis=1).assign(rows=sums["count"])
    return pd.concat(frames, names=["factor", "level"])
