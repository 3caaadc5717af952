"""The test that every regression's ratio must pass before it is called an estimate."""

import numpy as np

from helpers.errors import AnalysisError
from helpers.results.estimate import Z

WIDEST = 1e4  # a limit this many times the other, or this far from 1, says nothing


def require_finite(name: str, value: float, *variances: float, span: float = 1) -> None:
    """Refuse a log ratio, `value`, that separation has sent towards infinity.

    A fit can settle just short of that, with a ratio in the millions. Its sandwich error can then
    be tiny, so the largest of its `variances` is judged. `span` is the range of its column.
    """
    margin = Z * np.sqrt(max(*variances, 0))
    if not max(2 * margin, abs(value) + margin) * min(span, 1) < np.log(WIDEST):
        raise AnalysisError(
            f"`{name}` all but separates those with the event from the rest, so the data put no "
            "useful limit on its ratio"
        )
