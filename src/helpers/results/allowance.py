"""One range for a ratio, which allows for chance and for bias; its word; and how sure that is."""

import math
from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

import numpy as np
from scipy import special

from helpers.results.estimate import Estimate
from helpers.results.records import Check

Interval = Sequence[float]
Confidence = Literal["high", "moderate", "low"]
SIMILAR = 0.8, 1.25
WEEKLY_LEVEL = 0.99  # nine weekly looks at it give a false call about as often as one look at 95%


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
# For bias that nothing shows. As it is half the band, no range that excludes 1 fits inside that,
# and so more data cannot turn "higher" or "lower" into "similar".
UNSEEN = Allowance(math.sqrt(SIMILAR[1]), math.sqrt(SIMILAR[1]))


def widened(
    ratio: Interval, allowance: Allowance = NO_ALLOWANCE, level: float = WEEKLY_LEVEL
) -> Estimate:
    """A `ratio`'s interval at a `level`, with an `allowance`. With all of them, it is the range."""
    given = ratio if isinstance(ratio, Estimate) else Estimate(*ratio)
    chance = math.exp(min(special.ndtri((1 + level) / 2) * given.log_error, 100))
    reach = Allowance.combined([Allowance(chance, chance), allowance])
    return given.derived(given.estimate, given.estimate / reach.below, given.estimate * reach.above)


def covering(ratio: Estimate, others: Iterable[Estimate], allowance: Allowance) -> Allowance:
    """What must join an `allowance` for a `ratio`'s range to take in the `others`' ranges too."""
    own, ranges = widened(ratio, allowance), [widened(each, allowance) for each in others]
    ends = [(own.lower, min(each.lower for each in [own, *ranges]))]
    ends += [(own.upper, max(each.upper for each in [own, *ranges]))]
    squares = [[math.log(end / ratio.estimate) ** 2 for end in side] for side in ends]
    return Allowance(*(math.exp(math.sqrt(needed - had)) for had, needed in squares))


def word(ratio: Interval | None) -> str:
    """What the limits of a `ratio` say: similar, higher, lower or unsettled."""
    if ratio is None:
        return "unsettled"
    _, lower, upper = ratio
    if SIMILAR[0] <= lower and upper <= SIMILAR[1]:
        return "similar"
    if lower > 1:
        return "higher"
    if upper < 1:
        return "lower"
    return "unsettled"


def weekly_word(ratio: Interval, allowance: Allowance = UNSEEN) -> str:
    """The word for a `ratio` from records, allowing for weekly looks and for an `allowance`."""
    return word(widened(ratio, allowance))


def pooled_allowance(
    mean: Interval, weights: Iterable[float], each: Iterable[Allowance], never_similar: bool
) -> Allowance:
    """The mean of `each` site's, by its `weights` in a `mean` ratio. A shared bias stays."""
    shared = Allowance(*np.exp(np.array([*weights]) @ np.log([*each])).tolist())
    if never_similar and weekly_word(mean, shared) == "similar":
        return Allowance.combined([shared, Allowance.of(*SIMILAR)])
    return shared


def confidence(ratio: Interval, allowance: Allowance, checks: Sequence[Check]) -> Confidence:
    """How sure the word for a `ratio` from records is, given its `allowance` and `checks`.

    It is low if it was never checked, if a doubt could overturn it, or if twice the allowance
    would. It is high only if the whole range lies beyond the band of similar.
    """
    found = widened(ratio, allowance)
    said, doubled = word(found), Allowance(*(side**2 for side in allowance))
    if said == "unsettled" or not checks or any(each.overturns(said) for each in checks):
        return "low"
    if said != "similar" and weekly_word(ratio, doubled) != said:
        return "low"
    return "high" if found.lower > SIMILAR[1] or found.upper < SIMILAR[0] else "moderate"


def verdict(*, with_weeks: Interval | None = None, without_weeks: Interval | None = None) -> str:
    """The word from counts by area, for which `with_weeks` and `without_weeks` must agree.

    An estimate within the band of similar is never higher or lower, as more data would undo that.
    """
    said = word(with_weeks)
    if with_weeks is None or without_weeks is None or said != word(without_weeks):
        return "unsettled"
    is_slight = all(SIMILAR[0] < each[0] < SIMILAR[1] for each in (with_weeks, without_weeks))
    return "unsettled" if is_slight and said != "similar" else said


def survives(
    said: str, refits: Iterable[Interval | None], other_delays: Iterable[Interval | None]
) -> bool:
    """Whether the word `said` of areas holds in all its `refits`, and with `other_delays`.

    The second are judged without their intervals. A fit that failed is None, and does not agree.
    """

    def agrees(ratio: Interval | None) -> bool:
        if ratio is None or said == "similar":
            return word(ratio and [ratio[0]] * 3) == said
        return (ratio[0] > 1) == (said == "higher")

    return all(word(each) == said for each in refits) and all(map(agrees, other_delays))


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
