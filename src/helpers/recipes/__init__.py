"""The one analysis: its fit, its checks and its word; and the steps that vary it."""

from helpers.recipes.answers import answer, judge, main_fit
from helpers.recipes.checks import Assumptions
from helpers.recipes.fits import Fit, fit
from helpers.recipes.missing import FEWEST_STRATA, p_voc_curves, typed_weight, weights
from helpers.recipes.suspects import with_suspects
from helpers.recipes.trends import interactions, time_trends
from helpers.results.answer import Answer

# The manual's vocabulary. The other names above serve the book's own chapters, and may change.
__all__ = [
    "Answer", "Assumptions", "Fit", "answer", "fit", "judge", "main_fit", "time_trends",
    "typed_weight",
]  # fmt: skip
