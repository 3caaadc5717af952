"""Frames in, estimates out: no files, no plots, and nothing about a variant or a country."""

from helpers.models import priors
from helpers.models.areas.ratios import RatioFit, lag_correlations, severity_ratio
from helpers.models.areas.split import SplitFit, split_ratio
from helpers.models.derived import (
    ChiSquare,
    absolute_risk,
    e_value,
    performance,
    pool,
)
from helpers.models.fitting.cohort import Cohort
from helpers.models.fitting.grid import fitted, grid, pick
from helpers.models.fitting.mcmc import Sampling
from helpers.models.fitting.parallel import fit_each
from helpers.models.growth.misclassification import (
    GrowthFit,
    p_voc_table,
    regional_growth,
    variant_probability,
)
from helpers.models.growth.multinomial import ShareFit, multinomial_growth
from helpers.models.meta import MetaAnalysis, meta_analysis
from helpers.models.survival.binary import BinaryFit, binary_regression
from helpers.models.survival.checks import interaction_tests, smoothed_residuals
from helpers.models.survival.competing import aalen_johansen, hospital_outcomes
from helpers.models.survival.hazard_fit import HazardFit
from helpers.models.survival.hazards import cox, fine_gray
from helpers.models.survival.odds import OddsFit, logistic, mean_ratio, rate_ratio
from helpers.models.survival.rates import as_curve, death_rates, kaplan_meier, mantel_haenszel
from helpers.models.survival.weighting import balance_gaps, effective_size, inverse_weights
from helpers.models.timing import mean_gap
from helpers.results.estimate import Estimate, counted, failures, shares, tabulate

# The manual's vocabulary. The other names above serve the book's own chapters, and may change.
__all__ = [
    "Estimate", "Sampling", "aalen_johansen", "as_curve", "binary_regression", "counted", "cox",
    "death_rates", "e_value", "failures", "fine_gray", "fitted", "grid", "hospital_outcomes",
    "inverse_weights", "kaplan_meier", "logistic", "mantel_haenszel", "mean_ratio", "meta_analysis",
    "pick", "priors", "severity_ratio", "shares", "split_ratio", "tabulate",
]  # fmt: skip
