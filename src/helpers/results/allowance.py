"""What a word must survive besides chance: being asked every week, and the biases that remain."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from scipy import special

from helpers.results.estimate import Estimate

# The interval that a word must survive, and that which leaves it firm. Nine weekly looks at 99%
# give a false call about as often as one look at 95%.
WEEKLY_LEVEL, FIRM_LEVEL = 0.99, 0.999


class Allowance(NamedTuple):
    """The factors by which a bias could put the true ratio `below`, or `above`, its estimate."""

    below: float = 1
    above: float = 1

    @classmethod
    def of(cls, *factors: float) -> "Allowance":
        """The allowance for a true ratio that is the estimate times any of these `factors`."""
        return cls(1 / min(1, *factors), max(1, *factors))

    @classmethod
    def combined(cls, parts: Iterable["Allowance"]) -> "Allowance":
        """Separate `parts` seldom all do their worst, so their logarithms add as squares."""
        sides = zip(cls(), *parts, strict=True)
        return cls(*(math.exp(math.hypot(*map(math.log, side))) for side in sides))

    @property
    def factor(self) -> float:
        """The larger of the two."""
        return max(self)


NO_ALLOWANCE = Allowance()


def widened(
    ratio: Sequence[float], allowance: Allowance = NO_ALLOWANCE, level: float = WEEKLY_LEVEL
) -> Estimate:
    """The range that a word must hold for: a `ratio`'s interval at a `level`, and `allowance`."""
    given = ratio if isinstance(ratio, Estimate) else Estimate(*ratio)
    chance = math.exp(min(special.ndtri((1 + level) / 2) * given.log_error, 100))
    reach = Allowance.combined([Allowance(chance, chance), allowance])
    return given.derived(given.estimate, given.estimate / reach.below, given.estimate * reach.above)


def growth_needed(ratio: Estimate, allowance: Allowance, power: float = 0.8) -> float:
    """How many times the events would settle a `ratio` of this size, with that `power`.

    It is infinite if the `allowance` alone reaches 1.
    """
    bias = allowance.below if ratio.estimate > 1 else allowance.above
    room = math.log(ratio.estimate) ** 2 - math.log(bias) ** 2
    chance = (special.ndtri((1 + WEEKLY_LEVEL) / 2) + special.ndtri(power)) * ratio.log_error
    return float(chance**2 / room) if room > 0 else math.inf


def is_clear(found: Estimate) -> bool:
    """Whether the ratio or gap `found` differs from none, even when looked for every week."""
    if found.scale != "ratio":
        found = Estimate(*(math.exp(max(min(value, 100), -100)) for value in found))
    _, lower, upper = widened(found)
    return not lower <= 1 <= upper
