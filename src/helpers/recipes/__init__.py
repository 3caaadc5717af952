"""Steps that join `data` to `models`, and that several chapters take in the same way."""

from helpers.recipes.areas import area_words
from helpers.recipes.bearable import BearableFit, bearable_fit
from helpers.recipes.cohorts import (
    FEWEST_STRATA,
    Cohorts,
    CompleteCases,
    faulty_tests,
    require_groups,
    weights,
    with_status,
)
from helpers.recipes.correction import Assumptions, Corrected, correct
from helpers.recipes.mixture import Mixture
from helpers.recipes.signs import baseline, event_delay, onset_gap, spread
from helpers.recipes.trends import time_trends

__all__ = [
    "FEWEST_STRATA", "Assumptions", "BearableFit", "Cohorts", "CompleteCases", "Corrected",
    "Mixture", "area_words", "baseline", "bearable_fit", "correct", "event_delay", "faulty_tests",
    "onset_gap", "require_groups", "spread", "time_trends", "weights", "with_status",
]  # fmt: skip
