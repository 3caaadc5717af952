"""Tests, and the arithmetic that turns one estimate into another."""

from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from scipy import special

from helpers.results.estimate import Estimate, Z, shares, with_facts


class ChiSquare(NamedTuple):
    """A test's `statistic`, its degrees of freedom `df` and its P value `p`."""

    statistic: float
    df: int
    p: float

    @classmethod
    def of(cls, statistic: float, df: int) -> Self:
        """The test with this `statistic` on `df` degrees of freedom."""
        statistic = max(float(statistic), 0.0)
        return cls(statistic, df, float(special.chdtrc(df, statistic)))


def pool(ratios: list[Estimate]) -> Estimate:
    """Combine `ratios` fitted to draws of an uncertain input, by Rubin's (1987) rules."""
    logs = np.log([ratio.estimate for ratio in ratios])
    within = np.mean([ratio.log_error**2 for ratio in ratios])
    error = np.sqrt(within + (1 + 1 / len(logs)) * logs.var(ddof=1))
    return ratios[0].derived(*Estimate.from_log(logs.mean(), error))


def e_value(ratio: Estimate) -> tuple[float, float]:
    """E-values of a rare outcome's `ratio` and of its limit nearer 1 (VanderWeele and Ding)."""

    def strength(value: float) -> float:
        away = max(value, 1 / value)
        return float(away + np.sqrt(away * (away - 1)))

    return strength(ratio.estimate), strength(float(np.clip(1, ratio.lower, ratio.upper)))


def absolute_risk(baseline: pd.Series, ratio: Estimate, delta: bool = False) -> pd.DataFrame:
    """The risk 1 - (1 - `baseline`)^`ratio`, with the risks at the ratio's limits as its own.

    The `delta` method's limits are symmetric, as in Davies et al., and so sit too low.
    """
    survival = (1 - baseline) ** ratio.estimate
    error = -special.xlogy(survival, survival) * ratio.log_error
    risk = 1 - survival
    bounds = {"estimate": risk, "lower": risk - Z * error, "upper": risk + Z * error}
    if not delta:
        bounds = {name: 1 - (1 - baseline) ** value for name, value in ratio._asdict().items()}
    risks = pd.DataFrame(bounds).clip(0, 1).assign(baseline=baseline)
    return with_facts(risks, **ratio.facts | {"scale": "percent"})


def performance(replicates: pd.DataFrame, truth: float) -> pd.Series:
    """Log-scale bias and coverage of the `truth`, with Monte Carlo errors (Morris et al. 2019).

    `replicates` has `estimate`, `lower` and `upper`; a blank row is a fit that failed.
    """
    fitted = replicates.dropna()
    errors = np.log(fitted["estimate"] / truth)
    covered = (fitted["lower"] <= truth) & (truth <= fitted["upper"])
    coverage = shares(pd.Series([covered.sum()]), pd.Series([len(fitted)]), interval=True).iloc[0]
    return pd.Series(
        {
            "failed": len(replicates) - len(fitted),
            "bias": errors.mean(),
            "bias_error": errors.sem(),
            "coverage": coverage["estimate"],
            "coverage_lower": coverage["lower"],
            "coverage_upper": coverage["upper"],
        }
    )
