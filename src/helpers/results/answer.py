"""One variant's answer for one outcome, from individual records. It holds no rows."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import pandas as pd

from helpers.results import allowance as rule
from helpers.results.allowance import UNSEEN, Allowance, Confidence
from helpers.results.estimate import Estimate
from helpers.results.records import Check
from helpers.results.wording import worded
from helpers.study import Study

BLANK = Estimate(math.nan, math.nan, math.nan)


class Range(NamedTuple):
    """The `lower` and `upper` limits that allow for chance and for bias."""

    lower: float
    upper: float


class Risks(NamedTuple):
    """The recent cases' risk, were they all of the `reference`, and all of the `variant`."""

    reference: Estimate = BLANK
    variant: Estimate = BLANK


def _in_figures(value: Sequence[float]) -> str:
    return ("{:.2f}" if math.isnan(value[1]) else "{:.2f} ({:.2f} to {:.2f})").format(*value)


@dataclass(frozen=True, repr=False, eq=False)
class Answer:
    """A `study`'s `ratio` for an `outcome`, with its 95% interval, and all that goes with it.

    The `allowance` for bias gives its `range`, and that its `word`. The `checks` give its
    `confidence` and `doubts`. `risks` are absolute. `groups` has the ratio by age and by
    vaccination, and `parts` what an open reference is made of. `unadjusted` ignores every
    covariate. `totals` counts the people, `period` has their dates, and `about` says how it was
    fitted. If the data cannot say at all, the ratio is blank and the only doubt says why.
    """

    study: Study
    outcome: str
    ratio: Estimate = BLANK
    allowance: Allowance = UNSEEN
    checks: Sequence[Check] = ()
    risks: Risks = field(default_factory=Risks)
    groups: pd.DataFrame = field(default_factory=pd.DataFrame)
    parts: pd.DataFrame = field(default_factory=pd.DataFrame)
    unadjusted: Estimate = BLANK
    totals: Mapping[str, int] = field(default_factory=dict)
    period: tuple[str, ...] = ()
    about: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def lacking(cls, study: Study, outcome: str, why: str) -> Self:
        """That of a `study` which has no ratio for an `outcome`, and `why`."""
        place: Any = {"comparison": "people", "outcome": outcome, "name": "events"}
        return cls(
            study, outcome, checks=[Check(True, finding=f"There is no estimate: {why}.", **place)]
        )

    @property
    def exists(self) -> bool:
        """Whether there is a ratio."""
        return math.isfinite(self.ratio.estimate)

    @property
    def with_range(self) -> Estimate:
        """The ratio, with the range as its limits. A table that lacks age or period has none."""
        if self.about.get("lacks"):
            return self.ratio.derived(self.ratio.estimate)
        return rule.widened(self.ratio, self.allowance)

    @property
    def range(self) -> Range:
        """The limits that give the word."""
        return Range(*self.with_range[1:])

    @property
    def word(self) -> str:
        """Higher, lower, similar or unsettled."""
        return rule.word(self.with_range)

    @property
    def confidence(self) -> Confidence:
        """High, moderate or low."""
        return rule.confidence(self.ratio, self.allowance, self.checks)

    @property
    def doubts(self) -> list[str]:
        """A sentence for each check that failed. They are exact, so not for publication."""
        failed = [worded(each, _in_figures) for each in self.checks if each.failed]
        return [each.doubt or each.finding for each in failed]

    def __repr__(self) -> str:
        said = f"{self.study.variant_name}, {self.outcome}: {self.word}"
        if self.about.get("lacks"):
            said += f". The {self.about['measure']} is {_in_figures(self.ratio)}, and may mislead."
        elif self.exists:
            said += f", with {self.confidence} confidence. The {self.about['measure']} is "
            said += "{:.2f}, and its range {:.2f} to {:.2f}.".format(*self.with_range)
        return "\n- ".join([said, *self.doubts])
