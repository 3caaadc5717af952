"""The one analysis: its fit, its checks and its word; and the steps that vary it."""

from helpers.recipes.answers import answer, judge, main_fit
from helpers.recipes.checks import Assumptions
from helpers.recipes.fits import Fit, fit
from helpers.recipes.missing import FEWEST_STRATA, p_voc_curves, typed_weight, weights
from helpers.recipes.suspects import with_suspects
from helpers.recipes.trends import interactions, time_trends
from helpers.results.answer import Answer

__all__ = [
    "FEWEST_STRATA", "Answer", "Assumptions", "Fit", "answer", "fit",
    "interactions", "judge", "main_fit", "p_voc_curves", "time_trends", "typed_weight", "weights",
    "with_suspects",
]  # fmt: skip
