"""Frames in, estimates out: no files, no plots, and nothing about a variant or a country."""

from helpers.models import priors
from helpers.models.binary import BinaryFit, binary_regression
from helpers.models.checks import interaction_tests, loess
from helpers.models.competing import aalen_johansen, hospital_outcomes
from helpers.models.estimates import ChiSquare, Estimate, absolute_risk, e_value, performance, pool
from helpers.models.hazard_fit import HazardFit
from helpers.models.hazards import cox, fine_gray
from helpers.models.mcmc import Sampling
from helpers.models.misclassification import (
    GrowthFit,
    p_voc_table,
    regional_growth,
    variant_probability,
)
from helpers.models.parallel import fit_each
from helpers.models.population import RatioFit, lag_correlations, severity_ratio
from helpers.models.rates import death_rates, kaplan_meier, mantel_haenszel
from helpers.models.weighting import balance, effective_size, inverse_weights

__all__ = [
    "BinaryFit", "ChiSquare", "Estimate", "GrowthFit", "HazardFit", "RatioFit", "Sampling",
    "aalen_johansen", "absolute_risk", "balance", "binary_regression", "cox", "death_rates",
    "e_value", "effective_size", "fine_gray", "fit_each", "hospital_outcomes", "interaction_tests",
    "inverse_weights", "kaplan_meier", "lag_correlations", "loess", "mantel_haenszel",
    "p_voc_table", "performance", "pool", "priors", "regional_growth", "severity_ratio",
    "variant_probability",
]  # fmt: skip
