"""A ratio as absolute risks, and those as whole numbers of people."""

from collections.abc import Sequence
from typing import NamedTuple


class InPeople(NamedTuple):
    """So many `out_of` a round number: `before` with the reference, `after` with the variant."""

    out_of: str
    before: str
    after: str


def implied_risks(baseline: float, ratio: Sequence[float], odds: bool) -> list[float]:
    """The `baseline`, then the risks that a `ratio` and its limits imply; none if it is unknown."""
    if not 0 < baseline < 1:
        return []
    if odds:
        return [baseline, *(value * baseline / (1 + (value - 1) * baseline) for value in ratio)]
    return [baseline, *(1 - (1 - baseline) ** value for value in ratio)]


def in_people(risks: Sequence[float], as_range: bool) -> InPeople:
    """What `implied_risks` gave, in the smallest power of ten that shows them."""
    out_of = next(
        10**n for n in range(2, 12) if (risks[0] * 10**n >= 5 and risks[1] * 10**n >= 1) or n == 11
    )
    before, after, low, high = (f"{risk * out_of:,.0f}" for risk in risks)
    return InPeople(f"{out_of:,}", before, f"{low} to {high}" if as_range else after)
