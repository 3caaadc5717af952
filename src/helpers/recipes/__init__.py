"""Steps that join `data` to `models`, and that several chapters take in the same way."""

from helpers.recipes.cohorts import FEWEST_STRATA, Cohorts, CompleteCases, weights, with_status
from helpers.recipes.trends import time_trends

__all__ = ["FEWEST_STRATA", "Cohorts", "CompleteCases", "time_trends", "weights", "with_status"]
