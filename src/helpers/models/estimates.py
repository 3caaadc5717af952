"""Estimates with 95% intervals, and the arithmetic that turns one into another."""

from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

Z = float(special.ndtri(0.975))


class Estimate(NamedTuple):
    """A value and its 95% interval."""

    estimate: float
    lower: float
    upper: float

    @classmethod
    def from_log(cls, value: float, error: float) -> Self:
        """A ratio, from its logarithm and that logarithm's standard error."""
        with np.errstate(over="ignore"):
            return cls(*np.exp([value, value - Z * error, value + Z * error]).tolist())

    @classmethod
    def from_draws(cls, draws: ArrayLike) -> Self:
        """The median and central interval of a sample."""
        return cls(*np.quantile(np.asarray(draws), [0.5, 0.025, 0.975]).tolist())

    @property
    def log_error(self) -> float:
        """The standard error of a ratio's logarithm."""
        return float(np.log(self.upper / self.lower) / (2 * Z))


class ChiSquare(NamedTuple):
    """A test statistic, its degrees of freedom and its P value."""

    statistic: float
    df: int
    p: float

    @classmethod
    def of(cls, statistic: float, df: int) -> Self:
        statistic = max(float(statistic), 0.0)
        return cls(statistic, df, float(special.chdtrc(df, statistic)))


def pool(ratios: list[Estimate]) -> Estimate:
    """Combine ratios fitted to draws of an uncertain input, by Rubin's (1987) rules."""
    logs = np.log([ratio.estimate for ratio in ratios])
    within = np.mean([ratio.log_error**2 for ratio in ratios])
    return Estimate.from_log(logs.mean(), np.sqrt(within + (1 + 1 / len(logs)) * logs.var(ddof=1)))


def e_value(ratio: Estimate) -> tuple[float, float]:
    """E-values of a rare outcome's ratio and of its limit nearer 1 (VanderWeele and Ding 2017)."""

    def strength(value: float) -> float:
        away = max(value, 1 / value)
        return float(away + np.sqrt(away * (away - 1)))

    return strength(ratio.estimate), strength(float(np.clip(1, ratio.lower, ratio.upper)))


def absolute_risk(baseline: pd.Series, ratio: Estimate) -> pd.DataFrame:
    """The risk 1 - (1 - baseline)^ratio, with the ratio's error carried by the delta method."""
    survival = (1 - baseline) ** ratio.estimate
    error = -special.xlogy(survival, survival) * ratio.log_error
    risk = 1 - survival
    bounds = {"estimate": risk, "lower": risk - Z * error, "upper": risk + Z * error}
    return pd.DataFrame(bounds).clip(0, 1)


def performance(replicates: pd.DataFrame, truth: float) -> pd.Series:
    """Log-scale bias and coverage of ratios, with Monte Carlo errors (Morris et al. 2019).

    `replicates` has `estimate`, `lower` and `upper`; a blank row is a fit that failed.
    """
    from statsmodels.stats.proportion import proportion_confint

    fitted = replicates.dropna()
    errors = np.log(fitted["estimate"] / truth)
    covered = (fitted["lower"] <= truth) & (truth <= fitted["upper"])
    lower, upper = np.round(proportion_confint(covered.sum(), len(fitted), method="wilson"), 12)
    return pd.Series(
        {
            "failed": len(replicates) - len(fitted),
            "bias": errors.mean(),
            "bias_error": errors.sem(),
            "coverage": covered.mean(),
            "coverage_lower": lower,
            "coverage_upper": upper,
        }
    )
