"""The test that every regression's ratio must pass before it is called an estimate."""

import numpy as np

from helpers.errors import CannotSay
from helpers.results.estimate import Z

FARTHEST = 1e4  # no ratio is given with a limit this many times 1, or this fraction of it
FARTHEST_ON_A_CURVE = 1e5  # its ends are extrapolated, so can be wide with no separation
WIDEST = 1e4  # no verdict rests on one whose upper limit is this many times its lower


def require_finite(
    name: str, value: float, *variances: float, span: float = 1, farthest: float = FARTHEST
) -> None:
    """Refuse a log ratio, `value`, that separation has sent towards infinity.

    A fit can settle just short of that, with a ratio in the millions. Its sandwich error can then
    be tiny, so the largest of its `variances` is judged. `span` is the range of its column.
    """
    margin = Z * np.sqrt(max(*variances, 0))
    if not (abs(value) + margin) * min(span, 1) < np.log(farthest):
        raise CannotSay(
            f"`{name}` all but separates those with the event from the rest, so the data put no "
            "useful limit on its ratio"
        )
